// fit(): its sources of residuals, its methods, bounds, and the ways it must not be fooled.
#include <limits>
#include <stdexcept>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

template <class T>
Solution fit_from(const Residuals<T>& residuals, const Vector& start, const Options& options) {
  std::vector<T> x = converted<T>(start);
  Result result = fit(residuals, x, options);
  return {std::move(result), converted<double>(x)};
}

void expect_fit(const Solution& solution, const Vector& expected, double tolerance = 1e-9) {
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_THAT(solution.x, is_near(expected, tolerance));
}

/// y = 200 (1 - exp(-t / 2)) at t = 1..count.
Table saturation(int count = 6) {
  Table table{{{"t", {}}, {"y", {}}}};
  for (int i = 1; i <= count; ++i) {
    const double t = 6.0 * i / count;
    table.columns[0].values.push_back(t);
    table.columns[1].values.push_back(200 * (1 - std::exp(-t / 2)));
  }
  return table;
}

template <class T = double>
Residuals<T> saturation_model(int count = 6) {
  return {.model = Model("y = a*(1-exp(-k*t))", saturation(count), {"a", "k"})};
}

TEST_P(OnDevice, AModelAFunctorAndPlainCallbacksGiveTheSameFit) {
  in_both_precisions([]<class T>(T) {
    const auto function = [table = saturation()](auto p, auto r) {
      for (std::size_t i = 0; i < r.size(); ++i) {
        r[i] = p[0] * (1 - exp(-p[1] * table.columns[0].values[i])) - table.columns[1].values[i];
      }
    };
    Residuals<T> differenced = autodiff<T>(6, function);
    differenced.jacobian = nullptr;
    for (const Residuals<T>& residuals :
         {saturation_model<T>(), autodiff<T>(6, function), differenced}) {
      for (const Method method : {Method::lm, Method::gauss_newton}) {
        expect_fit(fit_from(residuals, {100, 0.75}, on_device({.method = method})), {200, 0.5},
                   sizeof(T) == 4 ? 1e-3 : 1e-9);
      }
    }
  });
}

TEST_P(OnDevice, AModelIsEvaluatedAtAwkwardNumbersOfRows) {
  for (const int count : {1, 31, 33, 1025, is_simulated(GetParam()) ? 2 : 300001}) {
    const Result result =
        fit_from(saturation_model(count), {0, 1}, on_device({.max_iterations = 0})).result;
    const Table table = saturation(count);
    double slope = 0;
    for (int i = 0; i < count; ++i) {
      slope += table.columns[1].values[i] * (1 - std::exp(-table.columns[0].values[i]));
    }
    EXPECT_NEAR(result.residual_norm / norm(table.columns[1].values), 1, 1e-12);
    EXPECT_NEAR(result.gradient_norm / slope, 1, 1e-12);
  }
}

TEST_P(OnDevice, GaussNewtonIsPureOrTakesAnyLineSearch) {
  const auto valley = autodiff(2, [](auto x, auto r) {
    r[0] = 10 * (x[1] - x[0] * x[0]);
    r[1] = 1 - x[0];
  });
  // The first pure step zeroes the second residual, and the second step the first.
  const Solution pure = fit_from(
      valley, {-1.2, 1},
      on_device({.method = Method::gauss_newton, .step = Step::constant, .max_iterations = 2}));
  EXPECT_THAT(pure.x, is_near({1, 1}, 1e-14));
  for (const Step step : {Step::backtracking, Step::wolfe, Step::strong_wolfe, Step::exact}) {
    const Solution damped =
        fit_from(valley, {-1.2, 1},
                 on_device({.method = Method::gauss_newton, .step = step, .history = true}));
    expect_fit(damped, {1, 1});
    EXPECT_TRUE(
        std::ranges::is_sorted(damped.result.history, std::greater(), &Iteration::residual_norm));
  }
  expect_fit(fit_from(valley, {-1.2, 1}, on_device({.method = Method::lbfgs})), {1, 1});
}

TEST_P(OnDevice, StandardErrorsAreThoseOfLinearRegression) {
  const Table table{{{"t", {0, 1, 2}}, {"y", {6, 0, 0}}}};
  const Solution line =
      fit_from<double>({.model = Model("y = c + m*t", table, {"c", "m"})}, {0, 0}, on_device());
  expect_fit(line, {5, -3});
  EXPECT_EQ(line.result.rank, 2);
  EXPECT_THAT(line.result.standard_errors, is_near({std::sqrt(5), std::sqrt(3)}, 1e-10));
}

TEST_P(OnDevice, ARankDeficientJacobianIsReportedAndLeavesIdleParametersAlone) {
  const Table table{{{"t", {1, 2, 3, 4}}, {"y", {5, 10, 15, 20}}}};
  const Residuals<double> differenced{.count = 4, .evaluate = [](In p, Out r) {
                                        for (int t = 1; t <= 4; ++t) {
                                          r[t - 1] = (p[0] + p[1]) * t - 5 * t;
                                        }
                                      }};
  for (const auto& residuals :
       {Residuals<double>{.model = Model("y = (a+b)*t + 0*c", table, {"a", "b", "c"})},
        differenced}) {
    for (const Method method : {Method::lm, Method::gauss_newton}) {
      const Solution solution = fit_from(residuals, {1, 1, 7}, on_device({.method = method}));
      expect_fit(solution, {2.5, 2.5, 7}, 1e-6);
      EXPECT_NEAR(solution.x[0] + solution.x[1], 5, 1e-12);
      EXPECT_EQ(solution.x[2], 7);
      EXPECT_EQ(solution.result.rank, 1);
      EXPECT_THAT(solution.result.warning, HasSubstr("rank 1 of 3"));
      EXPECT_TRUE(solution.result.standard_errors.empty());
    }
  }
}

TEST_P(OnDevice, AJacobiansDifferenceStepIsNotLostToRounding) {
  in_both_precisions([]<class T>(T) {
    const Residuals<T> line{.count = 4, .evaluate = [](std::span<const T> p, std::span<T> r) {
                              for (int t = 1; t <= 4; ++t) {
                                r[t - 1] =
                                    p[0] * static_cast<T>(t) + p[1] - static_cast<T>(2 * t + 5);
                              }
                            }};
    expect_fit(fit_from(line, {1, 1e-12}, on_device()), {2, 5}, sizeof(T) == 4 ? 1e-5 : 1e-12);
  });
}

TEST_P(OnDevice, APlateauIsLeftOrReportedAndNeverConverged) {
  for (const Method method : {Method::lm, Method::gauss_newton}) {
    for (const Vector& start : {Vector{1, 1}, Vector{1, 50}, Vector{100, 1000}}) {
      expect_fit(fit_from(saturation_model(), start, on_device({.method = method})), {200, 0.5});
    }
  }
  // At 0 neither parameter has any effect alone.
  expect_fit(fit_from(saturation_model(), {0, 0}, on_device()), {200, 0.5});

  // Falling data have no best saturation curve: k runs off to where it has no effect.
  const Table falling{{{"t", {1, 2, 3}}, {"y", {3, 2, 1}}}};
  const Result result =
      fit_from<double>({.model = Model("y = a*(1-exp(-k*t))", falling, {"a", "k"})}, {1, 1},
                       on_device())
          .result;
  EXPECT_EQ(result.status, Status::stagnated) << result;
  EXPECT_THAT(result.message, HasSubstr("plateau, where parameter 2"));
}

TEST_P(OnDevice, MinimaWhereTheJacobianIsSingularAreConverged) {
  const auto powell = autodiff(4, [](auto x, auto r) {
    r[0] = x[0] + 10 * x[1];
    r[1] = std::sqrt(5.0) * (x[2] - x[3]);
    r[2] = pow(x[1] - 2 * x[2], 2);
    r[3] = std::sqrt(10.0) * pow(x[0] - x[3], 2);
  });
  expect_fit(fit_from(powell, {3, -1, 0, 1}, on_device()), {0, 0, 0, 0}, 1e-6);
  const auto no_root = autodiff(1, [](auto x, auto r) { r[0] = pow(x[0] - 3, 2) + 1; });
  expect_fit(fit_from(no_root, {0}, on_device()), {3}, 1e-6);
}

TEST_P(OnDevice, BoundsHoldAndTheOtherParametersAdapt) {
  const Table table{{{"t", {0, 1, 2}}, {"y", {6, 0, 0}}}};
  const double infinity = std::numeric_limits<double>::infinity();
  Residuals<double> line{.model = Model("y = c + m*t", table, {"c", "m"}),
                         .lower = {-infinity, -1}};
  for (const Vector& start : {Vector{0, 0}, Vector{0, -9}}) {
    const Solution solution = fit_from(line, start, on_device());
    expect_fit(solution, {3, -1});
    EXPECT_EQ(solution.x[1], -1);
  }
  line.lower = {-9};
  line.upper = {9};
  expect_fit(fit_from(line, {9, 9}, on_device()), {5, -3});
}

TEST_P(OnDevice, AFitShortensAStepOutOfTheDomainAndReturnsANonFiniteStart) {
  const auto logarithm = autodiff(1, [](auto x, auto r) { r[0] = log(x[0]) + 4; });
  for (const Method method : {Method::lm, Method::gauss_newton}) {
    expect_fit(fit_from(logarithm, {5}, on_device({.method = method})), {std::exp(-4.0)});
    const auto [result, x] = fit_from(logarithm, {-1}, on_device({.method = method}));
    EXPECT_EQ(result.status, Status::non_finite);
    EXPECT_THAT(x, ElementsAre(-1));
  }
}

/// r_i = x_i^3 + 4 x_i - x_(i+1) - 4, whose root is all ones, with x_n = 1.
Residuals<double> chain(Index size, bool matrix_free) {
  const auto evaluate = [size](In x, Out r) {
    for (Index i = 0; i < size; ++i) {
      r[i] = std::pow(x[i], 3) + 4 * x[i] - (i + 1 < size ? x[i + 1] : 1) - 4;
    }
  };
  const auto jacobian = [size, matrix_free](In x) -> Matrix<double> {
    const auto product = [=](Index shift) {
      return [=](In v, Out y, Stream) {
        for (Index i = 0; i < size; ++i) {
          y[i] = (3 * x[i] * x[i] + 4) * v[i] -
                 (i + shift >= 0 && i + shift < size ? v[i + shift] : 0);
        }
      };
    };
    if (matrix_free) {
      return MatrixFree<double>{
          .rows = size, .columns = size, .apply = product(1), .apply_transposed = product(-1)};
    }
    Entries entries{size};
    for (Index i = 0; i < size; ++i) {
      entries.list.push_back({i, i, 3 * x[i] * x[i] + 4});
      entries.list.push_back({i, std::min(i + 1, size - 1), i + 1 < size ? -1.0 : 0.0});
    }
    return entries.csr();
  };
  return {.count = size, .evaluate = evaluate, .jacobian = jacobian};
}

TEST_P(OnDevice, SparseAndMatrixFreeJacobiansFitManyParameters) {
  const Index size = is_simulated(GetParam()) ? 40 : 20000;
  for (const bool matrix_free : {false, true}) {
    for (const Method method : {Method::lm, Method::gauss_newton}) {
      const Solution solution =
          fit_from(chain(size, matrix_free), random_vector(size, 1), on_device({.method = method}));
      expect_fit(solution, Vector(size, 1));
      EXPECT_LT(solution.result.iterations, 30);
    }
  }
}

TEST(Fit, TakesAMillionParameters) {
  const Solution solution = fit_from(chain(1000000, true), Vector(1000000, 1.5), {.rtol = 1e-6});
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_LT(norm(difference(solution.x, Vector(1000000, 1))), 1e-9);
}

TEST_P(OnDevice, AFitReportsItsStepsAndSurvivesAnException) {
  const auto stop_at_2 = [](const Progress& progress) {
    EXPECT_EQ(progress.x().size(), 2);
    return progress.number == 2 ? Action::stop : Action::proceed;
  };
  const Result stopped =
      fit_from(saturation_model(), {100, 1}, on_device({.history = true, .callback = stop_at_2}))
          .result;
  EXPECT_EQ(stopped.status, Status::stopped);
  ASSERT_EQ(stopped.history.size(), 3);
  EXPECT_EQ(stopped.history[2].residual_norm, stopped.residual_norm);

  Vector x{100, 1};
  const auto fail = [](const Progress&) -> Action { throw std::domain_error("stop"); };
  EXPECT_EQ(error_of<std::domain_error>(
                [&] { fit(saturation_model(), x, on_device({.callback = fail})); }),
            "stop");
  EXPECT_THAT(x, ElementsAre(100, 1));
}

TEST(Fit, RefusesWhatIsIncompleteOrMakesNoSense) {
  const auto refusal = [](const Residuals<double>& residuals, const Options& options = {}) {
    return error_of([&] { fit_from(residuals, {1, 1}, options); });
  };
  const auto model_error = [](std::string_view text, const std::vector<std::string>& parameters) {
    return error_of([&] { Model(text, saturation(), parameters); });
  };
  Residuals<double> bounded = saturation_model();
  bounded.lower = {0};
  Residuals<double> misshapen = chain(2, false);
  misshapen.jacobian = [](In) { return small_system().csr(); };
  const std::vector<std::pair<std::string, std::string>> cases{
      {refusal({}), "needs either a model"},
      {refusal(misshapen), "the Jacobian is 3 x 3, but there are 2 residuals"},
      {refusal(bounded, {.method = Method::gauss_newton}), "bounds needs the method lm"},
      {refusal(saturation_model(), {.step = Step::wolfe}), "for one choose gauss-newton"},
      {refusal(saturation_model(), {.method = Method::lsmr}), "is for lstsq only"},
      {model_error("y = a*x", {"a"}),
       "column 7 of the formula: unknown name 'x'; the parameters and columns are a, t, y"},
      {model_error("y = a*t", {"a", "b"}), "does not use the parameter 'b'"},
      {model_error("y = t", {"t"}), "'t' is both a parameter and a column"},
      {model_error("y = a = t", {"a"}), "column 7"}};
  for (const auto& [message, words] : cases) {
    EXPECT_THAT(message, HasSubstr(words));
  }
}

TEST_P(OnDevice, AFitWhoseSquaresOverflowOrUnderflowIsFound) {
  for (const double c : {1e170, 1e-170}) {
    const Table table{{{"t", {1, 2, 3}}, {"y", {7 * c, 9 * c, 11 * c}}}};
    Vector x{c, c};
    EXPECT_TRUE(
        fit({.model = Model("y = m*t + k", table, {"m", "k"})}, x, on_device()).converged());
    EXPECT_THAT(x, is_near({2 * c, 5 * c}, 1e-10 * c));
  }
}

}  // namespace
}  // namespace thalweg::test
