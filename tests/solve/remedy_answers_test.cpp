// Each way in which a solve fails names its cause, and following its remedy gives the answer.
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

void expect_failure(const Result& result, Status status, const std::string& remedy) {
  EXPECT_EQ(result.status, status) << result;
  EXPECT_THAT(result.message, HasSubstr(remedy));
}

void expect_answer(const Solution& solution, const Vector& expected) {
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_LT(relative_error(solution.x, expected), 1e-4);
}

TEST_P(OnDevice, AnIndefiniteSystemIsSentToLstsqWhichSolvesIt) {
  for (const Entries& matrix : {from_rows({{1, 3}, {3, 1}}), from_rows({{2, 1}, {1, 0}})}) {
    const Vector b = matrix.times({1, -2});
    expect_failure(solve_in(matrix.csr(), b, on_device()).result, Status::not_positive_definite,
                   "lstsq");
    Vector x(2);
    expect_answer({lstsq(matrix.csr(), b, x, on_device()), x}, {1, -2});
  }
}

TEST_P(OnDevice, ANegativeDefiniteSystemIsSolvedOnceNegated) {
  expect_failure(solve_in(from_rows({{-2, 1}, {1, -2}}).csr(), {0, -3}, on_device()).result,
                 Status::not_positive_definite, "negate A and b");
  expect_answer(solve_in(from_rows({{2, -1}, {-1, 2}}).csr(), {0, 3}, on_device()), {1, 2});
}

TEST_P(OnDevice, AnUnknownNullSpaceIsAskedForAndThenUsed) {
  const Entries matrix = from_rows({{1, 2, 0}, {2, 5, 1}, {0, 1, 1}});
  const Vector null_vector{2, -1, 1};
  const Vector b{5 + 2, 14 - 1, 4 + 1};
  const Result unaided = solve_in(matrix.csr(), b, on_device()).result;
  EXPECT_FALSE(unaided.converged());
  EXPECT_THAT(unaided.message, HasSubstr("null space"));
  const auto [result, x] = solve_in(
      matrix.csr(), b, on_device({.null_space = NullSpace{Dense<double>{3, 1, null_vector}}}));
  EXPECT_EQ(result.status, Status::inconsistent);
  EXPECT_THAT(x, is_near({1.0 / 3, 7.0 / 3, 5.0 / 3}, 1e-7));
}

TEST_P(OnDevice, ANullSpaceWithFewDigitsLimitsTheToleranceAsTheMessageSays) {
  const Entries matrix = from_rows({{1, -1, 0}, {-1, 2.00001, -1}, {0, -1, 1}});
  const Vector b{1, -2, 1};
  const Result strict = solve_in(matrix.csr(), b, on_device({.null_space = NullSpace{}})).result;
  expect_failure(strict, Status::stagnated, "Raise rtol above that");
  expect_answer(
      solve_in(matrix.csr(), b,
               on_device({.rtol = 2 * strict.relative_residual, .null_space = NullSpace{}})),
      {1.0 / 3, -2.0 / 3, 1.0 / 3});
}

TEST_P(OnDevice, RowsOfVeryDifferentSizesAreSentToJacobi) {
  const auto [matrix, b, x] = dirichlet_square(6, Dirichlet::penalty, 1e30);
  Options options = on_device(
      {.method = Method::steepest, .preconditioner = Preconditioner::none, .max_iterations = 200});
  const Result plain = solve_in(matrix.csr(), b, options).result;
  EXPECT_FALSE(plain.converged());
  EXPECT_THAT(plain.message, HasSubstr("preconditioner jacobi"));
  options.preconditioner = Preconditioner::jacobi;
  expect_answer(solve_in(matrix.csr(), b, options), x);
}

TEST_P(OnDevice, AStepThatDivergesIsCuredByTheExactStep) {
  Options options = on_device({.method = Method::steepest, .step = Step::constant, .step_size = 1});
  expect_failure(solve_in(small_system().csr(), small_b, options).result, Status::diverged,
                 "choose the exact step");
  expect_answer(solve_in(small_system().csr(), small_b,
                         on_device({.method = Method::steepest, .step = Step::exact})),
                small_x);
}

TEST_P(OnDevice, AnInexactOperatorIsNamedAndALooserToleranceIsMet) {
  const Entries matrix = tridiagonal(20, 3);
  MatrixFree<double> rounding = matrix_free(matrix);
  rounding.apply = [apply = rounding.apply](auto x, auto y, Stream stream) {
    apply(x, y, stream);
    std::ranges::for_each(y, [](double& item) { item *= 1 + 1e-7 * std::sin(1e12 * item); });
  };
  const Vector b = random_vector(20, 1);
  const Result strict = solve_in<double>(rounding, b, on_device({.rtol = 1e-10})).result;
  expect_failure(strict, Status::stagnated, "products may be inexact");
  expect_answer(solve_in<double>(rounding, b, on_device({.rtol = 1e-6})),
                solved_directly(matrix, b));
}

}  // namespace
}  // namespace thalweg::test
