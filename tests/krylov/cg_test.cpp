// Steepest descent and conjugate gradients against worked examples and theory.
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

/// The textbooks' examples have their minimum at 0, where b = 0 needs no steps at all. So they are
/// moved to have it at (1, 1); the iterates move with them.
Solution descend(const Entries& hessian, Vector start, Options options) {
  for (double& item : start) {
    item += 1;
  }
  options.method = Method::steepest;
  options.rtol = 0;
  options.atol = 1e-5;
  options.history = true;
  Solution solution = solve_in(hessian.csr(), hessian.times({1, 1}), options, start);
  for (double& item : solution.x) {
    item -= 1;
  }
  return solution;
}

/// Of x^2 + 2 y^2, whose least value is -3 once moved.
Entries bowl() { return from_rows({{2, 0}, {0, 4}}); }

TEST_P(OnDevice, ExactSteepestDescentFollowsTheWorkedExample) {
  const auto [result, x] =
      descend(bowl(), {2, 1}, on_device({.preconditioner = Preconditioner::none}));
  EXPECT_EQ(result.status, Status::converged);
  ASSERT_EQ(result.iterations, 13);
  EXPECT_NEAR(result.history[1].residual_norm, 1.885618, 1e-6);
  EXPECT_NEAR(result.history[1].objective + 3, 0.666667, 1e-6);
  EXPECT_NEAR(result.history[2].residual_norm, 0.628539, 1e-6);
  EXPECT_NEAR(result.history[2].objective + 3, 0.074074, 1e-6);
  EXPECT_THAT(x, is_near({1.25445095e-6, -6.27225474e-7}, 1e-13));
}

TEST_P(OnDevice, ConstantStepFollowsTheWorkedExample) {
  const auto [result, x] = descend(bowl(), {2, 1}, on_device({.step_size = 0.1}));
  EXPECT_EQ(result.step, Step::constant);
  EXPECT_EQ(result.preconditioner, Preconditioner::none);
  ASSERT_EQ(result.iterations, 58);
  EXPECT_NEAR(result.history[1].residual_norm, 4, 1e-12);
  EXPECT_NEAR(result.history[1].objective + 3, 3.28, 1e-12);
  EXPECT_NEAR(result.history[2].residual_norm, 2.937210, 1e-6);
  EXPECT_EQ(result.history[2].step_size, 0.1);
  EXPECT_THAT(x, is_near({4.78904857e-6, 1.35760217e-13}, 1e-13));
}

TEST_P(OnDevice, ConstantStepConvergesExactlyBelowTwoOverTheLargestEigenvalue) {
  EXPECT_EQ(descend(bowl(), {2, 1}, on_device({.step_size = 0.49})).result.status,
            Status::converged);
  for (const double step : {0.51, 100.0}) {
    const Result result = descend(bowl(), {2, 1}, on_device({.step_size = step})).result;
    EXPECT_EQ(result.status, Status::diverged);
    EXPECT_THAT(result.message, HasSubstr("diverges"));
    EXPECT_LE(result.residual_norm, result.history[0].residual_norm);
  }
}

TEST_P(OnDevice, JacobiScalingShortensTheWorkedExampleFrom69StepsTo19) {
  const Entries hessian = from_rows({{2000, 40}, {40, 2}});
  for (const auto& [scaling, steps] :
       {std::pair(Preconditioner::none, 69), std::pair(Preconditioner::jacobi, 19)}) {
    EXPECT_EQ(descend(hessian, {1, 1000}, on_device({.preconditioner = scaling})).result.iterations,
              steps);
  }
}

TEST_P(OnDevice, CgTakesOneStepForEachDistinctEigenvalue) {
  Entries matrix{50};
  for (Index i = 0; i < matrix.size; ++i) {
    matrix.add_pair(i, i, static_cast<double>(1 + i % 5));
  }
  const Vector b = random_vector(matrix.size, 1);
  const auto steps = [&](Preconditioner scaling) {
    return solve_in(matrix.csr(), b, on_device({.preconditioner = scaling})).result.iterations;
  };
  EXPECT_EQ(steps(Preconditioner::none), 5);
  EXPECT_EQ(steps(Preconditioner::jacobi), 1);
}

TEST_P(OnDevice, EveryMethodSolvesRandomSystemsAndReportsTheTrueResidual) {
  for (unsigned seed = 0; seed < 3; ++seed) {
    const Entries matrix = random_spd(40 + 77 * seed, 3, 30, seed);
    const Vector b = random_vector(matrix.size, seed);
    in_both_precisions([&]<class T>(T) {
      const double rtol = sizeof(T) == 4 ? 1e-5 : 1e-11;
      with_every_method({.rtol = rtol}, [&](const Options& options) {
        const auto [result, x] = solve_in(matrix.csr<T>(), b, options);
        const double residual = relative_residual(matrix, b, x);
        EXPECT_EQ(result.status, Status::converged);
        EXPECT_EQ(result.device, GetParam());
        EXPECT_LE(residual, rtol);
        EXPECT_NEAR(result.relative_residual, residual, 1e-4 * residual);
      });
    });
  }
}

TEST_P(OnDevice, EachStepCostsOneProductAndTheCheckOneMore) {
  const Entries matrix = tridiagonal(40, 2.5);
  for (const Method method : {Method::cg, Method::steepest}) {
    int products = 0;
    const Result result = solve_in<double>(matrix_free(matrix, &products), Vector(40, 1),
                                           on_device({.method = method}))
                              .result;
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_EQ(products, result.iterations + 1);
  }
}

TEST_P(OnDevice, TheStepLimitLeavesAnIterateThatAWarmStartContinues) {
  const Entries matrix = tridiagonal(300, 2.05);
  const Vector b = random_vector(300, 2);
  const Solution whole = solve_in(matrix.csr(), b, on_device());
  const Solution part = solve_in(matrix.csr(), b, on_device({.max_iterations = 45}));
  EXPECT_EQ(part.result.status, Status::max_iterations);
  EXPECT_EQ(part.result.iterations, 45);
  EXPECT_NEAR(part.result.relative_residual, relative_residual(matrix, b, part.x), 1e-12);

  const Solution rest = solve_in(matrix.csr(), b, on_device(), part.x);
  EXPECT_LE(relative_residual(matrix, b, rest.x), 1e-8);
  EXPECT_LT(rest.result.iterations, whole.result.iterations - 20);
}

TEST_P(OnDevice, AStartFarFromTheAnswerStillReachesTheTolerance) {
  const Entries matrix = tridiagonal(30, 2.1);
  const Vector b = random_vector(30, 3);
  const auto [result, x] = solve_in(matrix.csr(), b, on_device(), Vector(30, 1e40));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
}

TEST_P(OnDevice, HistoryAndCallbackShowEveryIterate) {
  const Entries matrix = tridiagonal(90, 2);
  const Vector b = random_vector(90, 4);
  std::vector<Vector> iterates{Vector(90)};
  const auto keep = [&](const Progress& progress) {
    EXPECT_EQ(progress.number, std::ssize(iterates));
    iterates.push_back(progress.x());
    return Action::proceed;
  };
  const Solution watched = solve_in(matrix.csr(), b, on_device({.callback = keep}));
  const auto [result, x] = solve_in(matrix.csr(), b, on_device({.history = true}));
  EXPECT_EQ(watched.x, x);
  EXPECT_EQ(iterates.back(), x);
  ASSERT_EQ(std::ssize(result.history), result.iterations + 1);
  ASSERT_EQ(iterates.size(), result.history.size());
  for (std::size_t k = 0; k < iterates.size(); ++k) {
    const Vector& at = iterates[k];
    const double objective =
        std::inner_product(at.begin(), at.end(), matrix.times(at).begin(), 0.0) / 2 -
        std::inner_product(at.begin(), at.end(), b.begin(), 0.0);
    EXPECT_EQ(result.history[k].number, k);
    EXPECT_NEAR(result.history[k].objective, objective, 1e-8);
    EXPECT_NEAR(result.history[k].relative_residual, relative_residual(matrix, b, at), 1e-10);
  }
  EXPECT_NEAR(result.objective, result.history.back().objective, 1e-8);
}

TEST_P(OnDevice, ACallbackCanStopTheRunAtItsStep) {
  const Matrix<double> matrix = tridiagonal(90, 2).csr();
  const auto stop_at_7 = [](const Progress& progress) {
    return progress.number == 7 ? Action::stop : Action::proceed;
  };
  const auto [result, x] = solve_in(matrix, Vector(90, 1), on_device({.callback = stop_at_7}));
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_EQ(result.iterations, 7);
  EXPECT_EQ(x, solve_in(matrix, Vector(90, 1), on_device({.max_iterations = 7})).x);
}

TEST_P(OnDevice, ACustomPreconditionerIsUsed) {
  // The inverse of the small system, times 18.
  const Vector inverse{5, -2, 1, -2, 8, -4, 1, -4, 11};
  Solver<double> solver(small_system().csr(), Dense<double>{3, 3, inverse}, on_device());
  Vector x(3);
  const Result result = solver.solve(small_b, x);
  EXPECT_EQ(result.preconditioner, Preconditioner::custom);
  EXPECT_EQ(result.iterations, 1);
  EXPECT_THAT(x, is_near(small_x, 1e-14));
}

}  // namespace
}  // namespace thalweg::test
