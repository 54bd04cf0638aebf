#include "petsc.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "contest.hpp"

namespace race {

void start_petsc() { check(PetscInitializeNoArguments()); }
void stop_petsc() { check(PetscFinalize()); }

void check(int code) {
  if (code != 0) {
    throw std::runtime_error(fmt::format("PETSc failed with code {}", code));
  }
}

std::vector<double> gather(Vec vector) {
  VecScatter scatter = nullptr;
  Vec whole = nullptr;
  check(VecScatterCreateToZero(vector, &scatter, &whole));
  check(VecScatterBegin(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(scatter, vector, whole, INSERT_VALUES, SCATTER_FORWARD));
  PetscInt size = 0;
  const PetscScalar* items = nullptr;
  check(VecGetLocalSize(whole, &size));
  check(VecGetArrayRead(whole, &items));
  std::vector<double> answer(items, items + size);
  check(VecRestoreArrayRead(whole, &items));
  check(VecDestroy(&whole));
  check(VecScatterDestroy(&scatter));
  return answer;
}

PetscSystem::PetscSystem(const Problem& problem, int block, bool one_triangle,
                         MPI_Comm communicator) {
  auto rows = static_cast<PetscInt>(problem.rows);
  PetscInt local_rows = PETSC_DECIDE;
  check(PetscSplitOwnershipBlock(communicator, block, &local_rows, &rows));
  MPI_Scan(&local_rows, &end_row_, 1, MPIU_INT, MPI_SUM, communicator);
  first_row_ = end_row_ - local_rows;

  check(MatCreate(communicator, &matrix_));
  check(MatSetSizes(matrix_, local_rows, local_rows, rows, rows));
  check(MatSetType(matrix_, one_triangle ? MATSBAIJ : MATAIJ));
  preallocate(problem, block);
  if (one_triangle) {
    check(MatSetOption(matrix_, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  }
  for (PetscInt i = first_row_; i < end_row_; ++i) {
    const int first = problem.offsets[i];
    check(MatSetValues(matrix_, 1, &i, problem.offsets[i + 1] - first, &problem.columns[first],
                       &problem.values[first], INSERT_VALUES));
  }
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));

  check(MatCreateVecs(matrix_, &x_, &b_));
  PetscScalar* local = nullptr;
  check(VecGetArray(b_, &local));
  std::copy(problem.b.begin() + first_row_, problem.b.begin() + end_row_, local);
  check(VecRestoreArray(b_, &local));

  if (!problem.coordinates.empty()) {
    // A node has as many coordinates as unknowns.
    check(VecGetArray(x_, &local));
    std::copy(problem.coordinates.begin() + first_row_, problem.coordinates.begin() + end_row_,
              local);
    check(VecRestoreArray(x_, &local));
    MatNullSpace modes = nullptr;
    check(MatNullSpaceCreateRigidBody(x_, &modes));
    check(MatSetNearNullSpace(matrix_, modes));
    check(MatNullSpaceDestroy(&modes));
  }
  if (!problem.near_null_space.empty()) {
    set_near_null_space(problem);
  }
}

/// PETSc wants the vectors orthonormal.
void PetscSystem::set_near_null_space(const Problem& problem) {
  std::vector<Vec> vectors(problem.near_null_space.size() / problem.rows);
  for (std::size_t c = 0; c < vectors.size(); ++c) {
    PetscScalar* local = nullptr;
    check(VecDuplicate(x_, &vectors[c]));
    check(VecGetArray(vectors[c], &local));
    for (PetscInt i = first_row_; i < end_row_; ++i) {
      local[i - first_row_] = problem.near_null_space[i * vectors.size() + c];
    }
    check(VecRestoreArray(vectors[c], &local));
    for (std::size_t earlier = 0; earlier < c; ++earlier) {
      PetscScalar along = 0;
      check(VecDot(vectors[c], vectors[earlier], &along));
      check(VecAXPY(vectors[c], -along, vectors[earlier]));
    }
    check(VecNormalize(vectors[c], nullptr));
  }
  MatNullSpace modes = nullptr;
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, static_cast<PetscInt>(vectors.size()),
                           vectors.data(), &modes));
  check(MatSetNearNullSpace(matrix_, modes));
  check(MatNullSpaceDestroy(&modes));
  for (Vec& vector : vectors) {
    check(VecDestroy(&vector));
  }
}

PetscSystem::~PetscSystem() {
  VecDestroy(&x_);
  VecDestroy(&b_);
  MatDestroy(&matrix_);
}

/// Counts each block row's blocks exactly: inside and outside the rank's own columns, for the
/// whole row and for its upper part.
void PetscSystem::preallocate(const Problem& problem, PetscInt block) {
  const PetscInt block_rows = (end_row_ - first_row_) / block;
  std::vector<PetscInt> inside(block_rows);
  std::vector<PetscInt> outside(block_rows);
  std::vector<PetscInt> upper_inside(block_rows);
  std::vector<PetscInt> upper_outside(block_rows);
  std::vector<PetscInt> seen_in(problem.rows / block, -1);
  for (PetscInt r = 0; r < block_rows; ++r) {
    const PetscInt top = first_row_ + r * block;
    for (int k = problem.offsets[top]; k < problem.offsets[top + block]; ++k) {
      const PetscInt column = problem.columns[k];
      if (std::exchange(seen_in[column / block], r) != r) {
        const bool own = first_row_ <= column && column < end_row_;
        ++(own ? inside : outside)[r];
        (own ? upper_inside : upper_outside)[r] += column >= top ? 1 : 0;
      }
    }
  }
  check(MatXAIJSetPreallocation(matrix_, block, inside.data(), outside.data(), upper_inside.data(),
                                upper_outside.data()));
}

}  // namespace race
