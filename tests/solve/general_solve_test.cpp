// solve() with the directions and steps that the fused kernels do not cover.
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

/// One of each kind of direction, line and step.
const std::vector<Pairing> some_pairings{{Method::lbfgs, Step::exact},
                                         {Method::cg, Step::strong_wolfe},
                                         {Method::nesterov, Step::backtracking},
                                         {Method::newton, Step::exact},
                                         {Method::steepest, Step::barzilai_borwein},
                                         {Method::steepest, Step::best_constant}};

TEST_P(OnDevice, EveryDirectionAndStepSolvesASystem) {
  const Entries matrix = tridiagonal(12, 4);
  const Vector b = random_vector(12, 1);
  in_both_precisions([&]<class T>(T) {
    const double rtol = sizeof(T) == 4 ? 1e-5 : 1e-10;
    with_each(all_pairings(), on_device({.rtol = rtol}), [&](const Options& options) {
      const auto [result, x] = solve_in(matrix.csr<T>(), b, options);
      const double residual = relative_residual(matrix, converted<double>(converted<T>(b)), x);
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_EQ(result.method, options.method);
      EXPECT_LE(residual, rtol);
      EXPECT_NEAR(result.relative_residual, residual, 1e-3 * residual + 1e-17);
      EXPECT_TRUE(result.error_estimate.has_value());
    });
  });
}

TEST_P(OnDevice, EveryStepButNewtonsTakesOneProductHoweverManyTrialsItMakes) {
  const Entries matrix = tridiagonal(12, 4);
  with_each(
      all_pairings(), on_device({.lipschitz = 6, .strong_convexity = 2}), [&](Options options) {
        if (options.method == Method::newton) {
          return;
        }
        if (options.step == Step::backtracking) {
          options.step_size = 100;
          options.armijo = 0.5;
        }
        int products = 0;
        const Result result =
            solve_in<double>(matrix_free(matrix, &products), random_vector(12, 1), options).result;
        EXPECT_EQ(result.status, Status::converged);
        // The first and the last residual, and any step that is taken again without its momentum.
        const bool retakes = options.method == Method::nesterov ||
                             options.method == Method::fista || options.method == Method::cg;
        EXPECT_GE(products, result.iterations + 1);
        EXPECT_LE(products, result.iterations + 2 + (retakes ? result.iterations / 5 : 0));
      });
}

TEST_P(OnDevice, LbfgsAndNonlinearCgWithExactStepsAreLinearCg) {
  const Entries matrix = random_spd(30, 3, 10, 7);
  const Vector b = random_vector(30, 7);
  for (const Preconditioner scaling : {Preconditioner::none, Preconditioner::jacobi}) {
    Options options = on_device({.preconditioner = scaling, .max_iterations = 8});
    const Vector expected = solve_in(matrix.csr(), b, options).x;
    options.xtol = 1e-300;
    EXPECT_THAT(solve_in(matrix.csr(), b, options).x, is_near(expected, 1e-12));
    options.method = Method::lbfgs;
    options.pairs = 3;
    EXPECT_THAT(solve_in(matrix.csr(), b, options).x, is_near(expected, 1e-12));
  }
}

TEST_P(OnDevice, ConstantStepsComeFromTheEstimatedEigenvalues) {
  // Its eigenvalues are 4 - 2 cos(k pi / 13).
  const Matrix<double> matrix = tridiagonal(12, 4).csr();
  const double largest = 4 + 2 * std::cos(std::acos(-1.0) / 13);
  for (const auto& [step, size] :
       {std::pair(Step::constant, 1 / largest), std::pair(Step::best_constant, 0.25)}) {
    const Options options = on_device({.method = Method::steepest, .step = step, .history = true});
    const Result result = solve_in(matrix, random_vector(12, 1), options).result;
    EXPECT_NEAR(result.history.at(1).step_size, size, 1e-6);
    EXPECT_LE(result.observed.rate.value_or(1), result.predicted.rate.value_or(0) + 1e-6);
  }
}

TEST_P(OnDevice, GeneralSolvesHandleAZeroRightHandSideAndAnExactStart) {
  with_each(some_pairings, on_device({.rtol = 0}), [](const Options& options) {
    EXPECT_THAT(solve_in(small_system().csr(), {0, 0, 0}, options, {1, 1, 1}).x,
                ElementsAre(0, 0, 0));
    const auto [result, x] = solve_in(small_system().csr(), small_b, options, small_x);
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_EQ(result.iterations, 0);
    EXPECT_EQ(x, small_x);
  });
}

TEST_P(OnDevice, GeneralSolvesNeitherOverflowNorUnderflow) {
  in_both_precisions([]<class T>(T) {
    const double huge = sizeof(T) == 4 ? 1e25 : 1e170;
    with_each(some_pairings, on_device({.rtol = 1e-5}), [&](const Options& options) {
      for (const double c : {huge, 1 / huge}) {
        const Solution large_b = solve_in(small_system().csr<T>(), {6 * c, 10 * c, 8 * c}, options);
        EXPECT_EQ(large_b.result.status, Status::converged);
        EXPECT_THAT(large_b.x, is_near({c, 2 * c, 3 * c}, 2e-4 * c));

        const Entries matrix = from_rows({{4 * c, c, 0}, {c, 3 * c, c}, {0, c, 2 * c}});
        const Solution large_a = solve_in(matrix.csr<T>(), small_b, options);
        EXPECT_EQ(large_a.result.status, Status::converged) << c << large_a.result;
        EXPECT_THAT(large_a.x, is_near({1 / c, 2 / c, 3 / c}, 2e-4 / c));
      }
    });
  });
}

TEST_P(OnDevice, GeneralSolvesRefuseAnAnswerThatFloatCannotHold) {
  for (const double c : {1e30, 1e-30}) {
    const auto [result, x] = solve_in(from_rows({{1 / c}}).csr<float>(), {c},
                                      on_device({.method = Method::lbfgs, .rtol = 1e-5}));
    EXPECT_EQ(result.status, Status::non_finite);
    EXPECT_EQ(result.relative_residual, 1);
    EXPECT_THAT(x, ElementsAre(0));
  }
}

TEST_P(OnDevice, GeneralSolvesStagnatePromptlyWithTheTrueResidual) {
  const Entries matrix = tridiagonal(10, 3);
  const Vector b = converted<double>(converted<float>(random_vector(10, 2)));
  with_each(some_pairings, on_device({.rtol = 1e-12}), [&](const Options& options) {
    const auto [result, x] = solve_in(matrix.csr<float>(), b, options);
    EXPECT_EQ(result.status, Status::stagnated) << result;
    EXPECT_LT(result.iterations, 300);
    EXPECT_LT(result.relative_residual, 1e-6);
    EXPECT_NEAR(result.relative_residual, relative_residual(matrix, b, x), 1e-12);
  });
}

TEST_P(OnDevice, GeneralSolvesNeverConvergeOnAnIndefiniteOrInconsistentSystem) {
  const Entries singular =
      from_rows({{1, -1, 0, 0}, {-1, 2, -1, 0}, {0, -1, 2, -1}, {0, 0, -1, 1}});
  with_each(some_pairings, on_device({.max_iterations = 100}), [&](const Options& options) {
    const Solution indefinite = solve_in(from_rows({{1, 3}, {3, 1}}).csr(), {1, -2}, options);
    EXPECT_EQ(indefinite.result.status, Status::not_positive_definite);
    const Solution inconsistent = solve_in(singular.csr(), {3, -1, 0, 0}, options);
    EXPECT_NE(inconsistent.result.status, Status::converged);
    EXPECT_TRUE(std::isfinite(norm(indefinite.x)) && std::isfinite(norm(inconsistent.x)));
  });
}

TEST_P(OnDevice, GeneralSolvesBlameAnIndefinitePreconditioner) {
  const Matrix<double> scaling = from_rows({{1, 0, 0}, {0, -2, 0}, {0, 0, 1}}).csr();
  Vector x(3);
  const Result result =
      Solver(small_system().csr(), scaling, on_device({.method = Method::lbfgs})).solve(small_b, x);
  EXPECT_EQ(result.status, Status::indefinite_preconditioner);
  EXPECT_THAT(result.message, HasSubstr("r'Dr = -1.0e+02"));
}

TEST_P(OnDevice, GeneralSolvesReportInTheCallersUnits) {
  const Vector b{6e9, 10e9, 8e9};
  Vector seen;
  const auto watch = [&](const Progress& progress) {
    seen = progress.x();
    return Action::proceed;
  };
  const auto [result, x] =
      solve_in(small_system().csr(), b,
               on_device({.method = Method::lbfgs, .history = true, .callback = watch}));
  EXPECT_EQ(seen, x);
  EXPECT_NEAR(result.objective, -25e18, 1e6);
  EXPECT_NEAR(result.history.at(0).residual_norm, norm(b), 1e-3);
  const Options loose = on_device({.method = Method::steepest, .xtol = 1e6});
  const Solution early = solve_in(small_system().csr(), b, loose);
  EXPECT_EQ(early.result.stopped_by, StoppingTest::xtol);
  EXPECT_THAT(early.x, is_near({1e9, 2e9, 3e9}, 1e7));
}

TEST_P(OnDevice, ATimeLimitOfZeroAllowsNoStep) {
  for (const Method method : {Method::cg, Method::lbfgs}) {
    const Options options = on_device({.method = method, .max_seconds = 0});
    const Result result = solve_in(small_system().csr(), small_b, options).result;
    EXPECT_EQ(result.status, Status::max_seconds);
    EXPECT_EQ(result.iterations, 0);
  }
}

}  // namespace
}  // namespace thalweg::test
