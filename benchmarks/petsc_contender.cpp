#include <fmt/core.h>
#include <petscksp.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <utility>

#include "contest.hpp"
#include "petsc.hpp"

namespace race {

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

namespace {

class PetscSolver {
public:
  PetscSolver(const Problem& problem, int block_size, MPI_Comm communicator) {
    assemble(problem, block_size, communicator);
    check(MatCreateVecs(matrix_, &x_, &b_));
    PetscScalar* local = nullptr;
    check(VecGetArray(b_, &local));
    std::copy(problem.b.begin() + first_row_, problem.b.begin() + end_row_, local);
    check(VecRestoreArray(b_, &local));

    PC preconditioner = nullptr;
    check(KSPCreate(communicator, &solver_));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    check(KSPSetType(solver_, KSPCG));
    check(KSPGetPC(solver_, &preconditioner));
    check(PCSetType(preconditioner, PCJACOBI));
    // The cheapest stopping test: it reuses r'z, where the others need a pass of their own.
    check(KSPSetNormType(solver_, KSP_NORM_NATURAL));
    check(KSPSetTolerances(solver_, 0, 0, PETSC_MAX_REAL, static_cast<PetscInt>(problem.steps)));
    check(KSPSetUp(solver_));
  }

  PetscSolver(const PetscSolver&) = delete;
  PetscSolver& operator=(const PetscSolver&) = delete;

  ~PetscSolver() {
    KSPDestroy(&solver_);
    VecDestroy(&x_);
    VecDestroy(&b_);
    MatDestroy(&matrix_);
  }

  void solve() { check(KSPSolve(solver_, b_, x_)); }

  std::vector<double> gather_answer() const { return gather(x_); }

private:
  void assemble(const Problem& problem, int block_size, MPI_Comm communicator) {
    const PetscInt block = std::max(block_size, 1);
    auto rows = static_cast<PetscInt>(problem.rows);
    PetscInt local_rows = PETSC_DECIDE;
    check(PetscSplitOwnershipBlock(communicator, block, &local_rows, &rows));
    MPI_Scan(&local_rows, &end_row_, 1, MPIU_INT, MPI_SUM, communicator);
    first_row_ = end_row_ - local_rows;

    check(MatCreate(communicator, &matrix_));
    check(MatSetSizes(matrix_, local_rows, local_rows, rows, rows));
    check(MatSetType(matrix_, block_size == 0 ? MATAIJ : MATSBAIJ));
    preallocate(problem, block);
    if (block_size != 0) {
      check(MatSetOption(matrix_, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
    }
    for (PetscInt i = first_row_; i < end_row_; ++i) {
      const int first = problem.offsets[i];
      check(MatSetValues(matrix_, 1, &i, problem.offsets[i + 1] - first, &problem.columns[first],
                         &problem.values[first], INSERT_VALUES));
    }
    check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
  }

  /// Counts each block row's blocks exactly: inside and outside the rank's own columns, for the
  /// whole row and for its upper part.
  void preallocate(const Problem& problem, PetscInt block) {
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
    check(MatXAIJSetPreallocation(matrix_, block, inside.data(), outside.data(),
                                  upper_inside.data(), upper_outside.data()));
  }

  PetscInt first_row_ = 0;
  PetscInt end_row_ = 0;
  Mat matrix_ = nullptr;
  Vec b_ = nullptr;
  Vec x_ = nullptr;
  KSP solver_ = nullptr;
};

}  // namespace

void start_petsc() { check(PetscInitializeNoArguments()); }
void stop_petsc() { check(PetscFinalize()); }

Contender petsc_contender(const Problem& problem, int block_size, bool on_all_ranks) {
  if (on_all_ranks) {
    sleep_until_all_arrive();
  } else if (!is_root()) {
    return {};
  }
  std::shared_ptr<PetscSolver> solver;
  const double setup = seconds_of([&] {
    solver = std::make_shared<PetscSolver>(problem, block_size,
                                           on_all_ranks ? PETSC_COMM_WORLD : PETSC_COMM_SELF);
  });
  return {.name = block_size == 0 ? "PETSc AIJ" : fmt::format("PETSc SBAIJ({})", block_size),
          .on_all_ranks = on_all_ranks,
          .setup_seconds = setup,
          .solve = [solver] { solver->solve(); },
          .answer = [solver] { return solver->gather_answer(); }};
}

}  // namespace race
