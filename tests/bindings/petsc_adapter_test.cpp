// The PCSHELL of the examples. Every rank runs these tests at once, so none may return early.
#include "petsc_adapter.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#define EXPECT_OK(call) EXPECT_EQ(call, PETSC_SUCCESS)

namespace {

/// A chain of springs whose ends are held, with the known solution sin(i).
class PetscAdapter : public testing::TestWithParam<KSPType> {
protected:
  void SetUp() override {
    EXPECT_OK(KSPCreate(PETSC_COMM_WORLD, &ksp));
    EXPECT_OK(KSPSetType(ksp, GetParam()));
    EXPECT_OK(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
    EXPECT_OK(KSPGetPC(ksp, &pc));
    use({.preconditioner = thalweg::Preconditioner::amg});
    make_chain(60);
  }

  void TearDown() override {
    EXPECT_OK(KSPDestroy(&ksp));
    destroy_chain();
  }

  void use(thalweg::Options options) {
    options.device = thalweg::Device::cpu();
    EXPECT_OK(PCSetThalweg(pc, options));
  }

  /// The unknowns come in blocks of 5.
  void make_chain(PetscInt size, PetscInt own_rows = PETSC_DECIDE) {
    destroy_chain();
    EXPECT_OK(MatCreate(PETSC_COMM_WORLD, &matrix));
    EXPECT_OK(MatSetSizes(matrix, own_rows, own_rows, size, size));
    EXPECT_OK(MatSetBlockSize(matrix, 5));
    EXPECT_OK(MatSetUp(matrix));
    EXPECT_OK(MatCreateVecs(matrix, &x, &b));
    EXPECT_OK(VecDuplicate(x, &exact));
    PetscInt first = 0;
    PetscInt end = 0;
    EXPECT_OK(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; ++i) {
      // PETSc skips negative indices.
      const std::array<PetscInt, 3> columns{i - 1, i, i + 1 < size ? i + 1 : -1};
      const std::array<double, 3> values{-1, 2, -1};
      EXPECT_OK(MatSetValues(matrix, 1, &i, 3, columns.data(), values.data(), INSERT_VALUES));
      EXPECT_OK(VecSetValue(exact, i, std::sin(i), INSERT_VALUES));
    }
    EXPECT_OK(VecAssemblyBegin(exact));
    EXPECT_OK(VecAssemblyEnd(exact));
    assemble();
  }

  /// Every rank must set the same entry.
  void set_entry(PetscInt row, PetscInt column, double value) {
    EXPECT_OK(MatSetValue(matrix, row, column, value, INSERT_VALUES));
    assemble();
  }

  PetscErrorCode solve() {
    EXPECT_OK(MatMult(matrix, exact, b));
    EXPECT_OK(KSPSetOperators(ksp, matrix, matrix));
    return KSPSolve(ksp, b, x);
  }

  KSPConvergedReason reason() {
    KSPConvergedReason found = KSP_CONVERGED_ITERATING;
    EXPECT_OK(KSPGetConvergedReason(ksp, &found));
    return found;
  }

  void expect_solution() {
    EXPECT_OK(solve());
    EXPECT_GT(reason(), 0);
    EXPECT_LT(error(), 1e-8);
  }

  double error() {
    PetscReal largest = 0;
    EXPECT_OK(VecAXPY(x, -1, exact));
    EXPECT_OK(VecNorm(x, NORM_INFINITY, &largest));
    return largest;
  }

  /// Attaches the constant vector, and `vector` too if that is not null.
  void attach(PetscErrorCode (*set)(Mat, MatNullSpace), Vec vector = nullptr) {
    MatNullSpace space = nullptr;
    EXPECT_OK(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, vector != nullptr ? 1 : 0, &vector,
                                 &space));
    EXPECT_OK(set(matrix, space));
    EXPECT_OK(MatNullSpaceDestroy(&space));
  }

  /// Shifts the known solution to the mean 0.
  void centre_exact() {
    PetscScalar sum = 0;
    EXPECT_OK(VecSum(exact, &sum));
    EXPECT_OK(VecShift(exact, -sum / 60));
  }

  KSP ksp = nullptr;
  PC pc = nullptr;
  Mat matrix = nullptr;
  Vec b = nullptr;
  Vec x = nullptr;
  Vec exact = nullptr;

private:
  void assemble() {
    EXPECT_OK(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    EXPECT_OK(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  }

  void destroy_chain() {
    EXPECT_OK(MatDestroy(&matrix));
    for (Vec* const vector : {&b, &x, &exact}) {
      EXPECT_OK(VecDestroy(vector));
    }
  }
};

class PetscWholeSolver : public PetscAdapter {};

INSTANTIATE_TEST_SUITE_P(Ksp, PetscAdapter, testing::Values(KSPCG, KSPPREONLY));
INSTANTIATE_TEST_SUITE_P(Ksp, PetscWholeSolver, testing::Values(KSPPREONLY));

TEST_P(PetscAdapter, FollowsAMatrixThatChangesItsValuesAndItsSize) {
  expect_solution();
  set_entry(31, 31, 50);
  expect_solution();
  EXPECT_OK(KSPReset(ksp));
  make_chain(85);
  expect_solution();
}

TEST_P(PetscAdapter, TakesRanksWithoutRows) {
  PetscMPIInt rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  make_chain(60, rank == 0 ? 60 : 0);
  attach(MatSetNearNullSpace);
  expect_solution();
}

TEST_P(PetscAdapter, TakesOtherOptionsAfterASolve) {
  expect_solution();
  use({.preconditioner = thalweg::Preconditioner::fsai});
  expect_solution();
}

TEST_P(PetscAdapter, PassesTheNearNullSpaceToMultigridAlone) {
  Vec vector = nullptr;
  centre_exact();
  EXPECT_OK(VecDuplicate(exact, &vector));
  EXPECT_OK(VecCopy(exact, vector));
  EXPECT_OK(VecNormalize(vector, nullptr));
  attach(MatSetNearNullSpace, vector);
  expect_solution();

  // That Thalweg gets the vector shows in its refusal of one that is not finite. PETSc has locked
  // the vector against changes.
  EXPECT_OK(VecLockReadPop(vector));
  EXPECT_OK(VecSet(vector, HUGE_VAL));
  EXPECT_OK(VecLockReadPush(vector));
  set_entry(0, 0, 3);
  EXPECT_EQ(solve(), PETSC_ERR_ARG_WRONG);
  use({.preconditioner = thalweg::Preconditioner::jacobi});
  expect_solution();
  EXPECT_OK(VecDestroy(&vector));
}

TEST_P(PetscAdapter, SolvesASingularSystemWithItsNullSpace) {
  set_entry(0, 0, 1);
  set_entry(59, 59, 1);
  centre_exact();
  attach(MatSetNullSpace);
  expect_solution();
}

TEST_P(PetscAdapter, RefusesAWrongNullSpace) {
  attach(MatSetNullSpace);
  EXPECT_EQ(solve(), PETSC_ERR_ARG_WRONG);
}

TEST_P(PetscAdapter, TurnsAnExceptionIntoAnErrorOnAllRanks) {
  expect_solution();
  set_entry(59, 58, -0.5);
  EXPECT_EQ(solve(), PETSC_ERR_ARG_WRONG);
  set_entry(59, 58, -1);
  expect_solution();
}

TEST_P(PetscAdapter, DoesNotUseTheOldMatrixAfterAFailedSetUp) {
  expect_solution();
  set_entry(59, 58, -0.5);
  EXPECT_EQ(solve(), PETSC_ERR_ARG_WRONG);
  EXPECT_EQ(solve(), PETSC_ERR_ARG_WRONG);
}

TEST_P(PetscWholeSolver, FailsAtTheIterationLimitOfTheKspAndRecovers) {
  use({.preconditioner = thalweg::Preconditioner::jacobi});
  for (const bool changes_matrix : {false, true}) {
    EXPECT_OK(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 2));
    EXPECT_OK(solve());
    EXPECT_EQ(reason(), KSP_DIVERGED_PC_FAILED);
    EXPECT_OK(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 1000));
    if (changes_matrix) {
      set_entry(0, 0, 3);
    }
    expect_solution();
  }
}

TEST_P(PetscWholeSolver, PassesTheBlockSize) {
  // Without the springs between the blocks, block Jacobi is the inverse. The zeros stay in the
  // pattern, which so does not show the blocks.
  for (PetscInt i = 4; i + 1 < 60; i += 5) {
    set_entry(i, i + 1, 0);
    set_entry(i + 1, i, 0);
  }
  use({.preconditioner = thalweg::Preconditioner::block_jacobi});
  EXPECT_OK(KSPSetTolerances(ksp, 1e-12, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  expect_solution();
}

}  // namespace

int main(int argc, char** argv) {
  GTEST_FLAG_SET(brief, true);
  testing::InitGoogleTest(&argc, argv);
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const int status = RUN_ALL_TESTS();
  PetscCall(PetscFinalize());
  return status;
}
