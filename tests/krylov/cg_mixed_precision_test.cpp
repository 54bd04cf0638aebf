// Steps in float, with corrections in double.
#include <cmath>

#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, MixedPrecisionReachesAResidualFarBelowFloatsInAboutTheSameSteps) {
  const Entries matrix = entries_of(generate("diffusion3d:7"));
  for (const Preconditioner kind :
       {Preconditioner::none, Preconditioner::jacobi, Preconditioner::block_jacobi,
        Preconditioner::chebyshev, Preconditioner::fsai, Preconditioner::amg}) {
    SCOPED_TRACE(to_string(kind));
    const Result plain =
        expect_solved(matrix, {.preconditioner = kind, .rtol = 1e-13, .device = Device::cpu()});
    const Result mixed = expect_solved(
        matrix, on_device({.preconditioner = kind, .precision = Precision::mixed, .rtol = 1e-13}));
    EXPECT_EQ(mixed.precision, Precision::mixed);
    EXPECT_LE(mixed.iterations, 1.2 * plain.iterations + 1);
    EXPECT_LT(mixed.error_estimate.value_or(1), 1e-10);
  }
}

TEST_P(OnDevice, MixedPrecisionTakesDenseMatricesSteepestDescentAndTheCallersPreconditioner) {
  const Entries matrix = random_spd(40, 5, 40, 1);
  const Vector dense = matrix.dense();
  const Vector b = random_vector(40, 2);
  const Options options = on_device({.precision = Precision::mixed, .rtol = 1e-12});
  const auto check = [&](Solver<double> solver) {
    Vector x(40);
    EXPECT_EQ(solver.solve(b, x).precision, Precision::mixed);
    EXPECT_LE(relative_residual(matrix, b, x), 1e-12);
  };
  for (const Triangle triangle : {Triangle::full, Triangle::upper}) {
    check(Solver<double>(Matrix<double>(Dense<double>{40, 40, dense}).with_triangle(triangle),
                         options));
  }
  check(Solver<double>(matrix.csr(), tridiagonal(40, 5).csr(), options));
  check(Solver<double>(
      matrix.csr(),
      on_device({.method = Method::steepest, .precision = Precision::mixed, .rtol = 1e-12})));
}

TEST_P(OnDevice, MixedPrecisionGoesOverToDoubleWhenTheConditioningDemandsIt) {
  // In float, the shift is lost altogether.
  const Entries matrix = free_grid(14, 1e-9);
  Vector b = random_vector(matrix.size, 1);
  std::ranges::for_each(b, [](double& item) { item += 1; });
  for (const Preconditioner kind :
       {Preconditioner::jacobi, Preconditioner::fsai, Preconditioner::amg}) {
    const auto [result, x] =
        solve_in(matrix.csr(), b,
                 on_device({.preconditioner = kind, .precision = Precision::mixed, .rtol = 1e-5}));
    EXPECT_LE(relative_residual(matrix, b, x), 1e-5) << result;
    EXPECT_EQ(result.precision, Precision::in_double) << result;
    EXPECT_THAT(result, has_note("went over to double"));
    EXPECT_LT(result.iterations, 400);
  }
}

TEST(MixedPrecision, MultigridKeepsItsPaceWhereRoundingMovesTheLeastEigenvalue) {
  const Matrix<double> matrix = generate("graph3d:50000");
  const auto steps = [&](Precision precision) {
    const Result result = solve_in(matrix, Vector(50000, 1),
                                   {.preconditioner = Preconditioner::amg,
                                    .precision = precision,
                                    .device = Device::cpu()})
                              .result;
    EXPECT_EQ(result.status, Status::converged);
    return result.iterations;
  };
  EXPECT_LE(steps(Precision::mixed), 2 * steps(Precision::in_double));
}

TEST_P(OnDevice, MixedPrecisionTakesNumbersBeyondTheRangeOfFloat) {
  const Entries grid = free_grid(6, 1);
  const Options options = on_device({.precision = Precision::mixed, .rtol = 1e-12});
  for (const double size : {1e170, 1e-170}) {
    const auto [result, x] = solve_in(grid.csr(), Vector(36, size), options);
    EXPECT_EQ(result.precision, Precision::mixed);
    EXPECT_THAT(x, testing::Each(testing::DoubleNear(size, 1e-11 * size)));
    EXPECT_THAT(expect_solved(rescaled(grid, [&](Index) { return std::sqrt(size); }), options),
                has_note("too large or too small for float"));
  }
}

TEST_P(OnDevice, ACallbackSeesTheIterateOfAMixedSolve) {
  const Entries matrix = tridiagonal(50, 2.5);
  const Vector b = random_vector(50, 1);
  Index calls = 0;
  const auto callback = [&](const Progress& progress) {
    EXPECT_EQ(progress.number, ++calls);
    EXPECT_NEAR(relative_residual(matrix, b, progress.x()), progress.relative_residual,
                1e-3 * progress.relative_residual);
    return Action::proceed;
  };
  EXPECT_EQ(
      solve_in(matrix.csr(), b, on_device({.precision = Precision::mixed, .callback = callback}))
          .result.iterations,
      calls);
}

TEST(MixedPrecision, IsRefusedWhereItCannotWork) {
  const Entries matrix = small_system();
  EXPECT_THAT(error_of([] {
                solve_in(small_system().csr(), small_b, {.precision = Precision::in_single});
              }),
              HasSubstr("is to be single, but the arrays are in double"));
  EXPECT_EQ(solve_in(small_system().csr<float>(), small_b, {}).result.precision,
            Precision::in_single);
  const Options mixed{.precision = Precision::mixed};
  EXPECT_THAT(error_of([&] { solve_in(matrix.csr<float>(), small_b, mixed); }),
              HasSubstr("are float"));
  EXPECT_THAT(error_of([&] { solve_in<double>(matrix_free(matrix), small_b, mixed); }),
              HasSubstr("matrix-free"));
  EXPECT_THAT(error_of([&] {
                solve_in(matrix.csr(), small_b,
                         {.method = Method::lbfgs, .precision = Precision::mixed});
              }),
              HasSubstr("is for solve, by cg"));
}

}  // namespace
}  // namespace thalweg::test
