// Matrix-free operators whose plain residual is small while x is wrong.
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

Vector diagonal_of(const Entries& matrix) {
  Vector diagonal(matrix.size);
  for (const Entry& entry : matrix.list) {
    diagonal[entry.row] += entry.row == entry.column ? entry.value : 0;
  }
  return diagonal;
}

TEST_P(OnDevice, AnOperatorWithPenaltyRowsIsEvenedOutWithoutItsDiagonal) {
  for (const double penalty : {1e10, 1e30}) {
    const auto [matrix, b, x] = dirichlet_square(6, Dirichlet::penalty, penalty);
    const Solution found = solve_in<double>(matrix_free(matrix), b, on_device());
    expect_right(found, x, 1e-5);
    EXPECT_EQ(found.result.preconditioner, Preconditioner::jacobi);
    expect_right(solve_in<double>(matrix_free(matrix), b, on_device({.method = Method::lbfgs})), x,
                 1e-5);
    const Solution bare = solve_in<double>(matrix_free(matrix), b,
                                           on_device({.preconditioner = Preconditioner::none}));
    EXPECT_EQ(bare.result.preconditioner, Preconditioner::none);
    EXPECT_TRUE(!bare.result.converged() || relative_error(bare.x, x) < 1e-3) << bare.result;
  }
}

TEST_P(OnDevice, LayersOfHighContrastAreFoundInAnOperator) {
  const auto [matrix, b, x] = layered_aquifer(12, 3, 1e-9);
  MatrixFree<double> layers = matrix_free(matrix);
  const Solution fooled = solve_in<double>(layers, b, on_device({.plain_residual = true}));
  ASSERT_GT(relative_error(fooled.x, x), 0.5);
  expect_right(solve_in<double>(layers, b, on_device()), x, 1e-3);
  expect_right(solve_in<double>(layers, b, on_device(), fooled.x), x, 1e-3);

  const Vector diagonal = diagonal_of(matrix);
  layers.diagonal = diagonal;
  expect_right(solve_in<double>(layers, b, on_device()), x, 1e-3);
}

TEST_P(OnDevice, AnOperatorIsJudgedFromAnyStartAndUnderALooseTolerance) {
  const auto [matrix, b, x] = dirichlet_square(8, Dirichlet::penalty, 1e12);
  for (const Method method : {Method::cg, Method::lbfgs, Method::nesterov}) {
    expect_right(solve_in<double>(matrix_free(matrix), b, on_device({.method = method}),
                                  Vector(matrix.size, 0.5)),
                 x, 1e-4);
  }
  const KnownSystem mild = dirichlet_square(12, Dirichlet::penalty, 1e4);
  expect_right(solve_in<double>(matrix_free(mild.matrix), mild.b, on_device({.rtol = 1e-5})),
               mild.x, 1e-3);
}

TEST_P(OnDevice, APreconditionerOfTheCallersDoesNotHideTheLayersOfAnOperator) {
  const auto [matrix, b, expected] = layered_aquifer(12, 3, 1e-9);
  const Vector diagonal = diagonal_of(matrix);
  Entries inverse{matrix.size};
  for (Index i = 0; i < matrix.size; ++i) {
    inverse.add_pair(i, i, 1 / diagonal[i]);
  }
  Vector x = random_vector(matrix.size, 1);
  const Result result = Solver<double>(matrix_free(matrix), inverse.csr(), on_device()).solve(b, x);
  expect_right({result, x}, expected, 1e-3);
}

TEST_P(OnDevice, AWeakCouplingIsFoundInEachSolveWithAnOperator) {
  const auto [matrix, b, expected] = weakly_joined_halves(8, 1e-10);
  Solver<double> solver(matrix_free(matrix), on_device());
  for (const double start : {1.0, 0.0, 0.5}) {
    Vector x(matrix.size, start);
    const Result result = solver.solve(b, x);
    expect_right({result, x}, expected, 1e-3);
  }
}

TEST_P(OnDevice, ZerosInTheSolutionOfAnOperatorCostNoIterations) {
  const Entries matrix = tridiagonal(101, 2);
  Vector b = random_vector(matrix.size, 1);
  b[50] = 0;
  std::transform(b.begin(), b.begin() + 50, b.rbegin(), std::negate());
  const Result plain =
      solve_in<double>(matrix_free(matrix), b, on_device({.rtol = 1e-5, .plain_residual = true}))
          .result;
  EXPECT_EQ(solve_in<double>(matrix_free(matrix), b, on_device({.rtol = 1e-5})).result.iterations,
            plain.iterations);
}

TEST_P(OnDevice, TheEstimatedDiagonalIsNotUsedWithThePlainResidual) {
  const auto [matrix, b, expected] = dirichlet_square(6, Dirichlet::penalty, 1e30);
  Solver<double> solver(matrix_free(matrix), on_device());
  Vector x(matrix.size);
  EXPECT_EQ(solver.solve(b, x).preconditioner, Preconditioner::jacobi);
  solver.set_options(on_device({.plain_residual = true}));
  x.assign(x.size(), 0);
  EXPECT_EQ(solver.solve(b, x).preconditioner, Preconditioner::none);
}

TEST_P(OnDevice, AnOperatorWithAFreeConstantAndAnUnbalancedLoadIsInconsistent) {
  Entries matrix = tridiagonal(4, 2);
  matrix.add_pair(0, 0, -1);
  matrix.add_pair(3, 3, -1);
  const auto [result, x] = solve_in<double>(matrix_free(matrix), {3, -1, 0, 0}, on_device());
  EXPECT_EQ(result.status, Status::inconsistent) << result;
  EXPECT_THAT(x, is_near({2.5, 0, -1, -1.5}, 1e-7));
}

}  // namespace
}  // namespace thalweg::test
