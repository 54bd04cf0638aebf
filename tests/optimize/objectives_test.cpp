// The sources of derivatives, the gradient checker, and what minimize() refuses.
#include <limits>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, AutodiffGivesGradientsOfMoreVariablesThanOneSweepTakes) {
  const auto chain = [](auto x) {
    auto sum = x[0] * x[0];
    for (std::size_t i = 1; i < x.size(); ++i) {
      sum += cosh(x[i] - x[i - 1] - 1);
    }
    return sum;
  };
  Vector expected(19);
  std::iota(expected.begin(), expected.end(), 0);
  const Options newton = on_device({.method = Method::newton});
  EXPECT_THAT(minimize_from(autodiff(chain), Vector(19), newton).x, is_near(expected, 1e-7));
  EXPECT_THAT(minimize_from(autodiff<float>(chain), Vector(19), newton).x, is_near(expected, 1e-3));
}

TEST_P(OnDevice, FiniteDifferencesStandInForAMissingGradient) {
  const Objective<double> objective{.value = [](In x) {
    Vector unused(2);
    return rosenbrock().value_and_gradient(x, unused);
  }};
  for (const Method method : {Method::lbfgs, Method::newton}) {
    const auto [result, x] = minimize_from(objective, {-1.2, 1}, on_device({.method = method}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.evaluations.gradients, 0);
    EXPECT_THAT(x, is_near({1, 1}, 1e-6));
  }
}

TEST_P(OnDevice, ADifferenceStepIsNotLostToRounding) {
  // The line m t + c through (1, 7), (2, 9), (3, 11) and (4, 13).
  in_both_precisions([]<class T>(T) {
    const Objective<T> objective{.value = [](std::span<const T> p) {
      T sum = 0;
      for (const T t : {1.0F, 2.0F, 3.0F, 4.0F}) {
        const T residual = p[0] * t + p[1] - (2 * t + 5);
        sum += residual * residual;
      }
      return sum;
    }};
    for (const double c : {1e-12, 1e-30, 0.0}) {
      const Result start =
          minimize_from(objective, {1, c}, on_device({.max_iterations = 0})).result;
      EXPECT_NEAR(start.gradient_norm, std::hypot(160, 60), 0.1);
      const auto [result, x] = minimize_from(objective, {1, c}, on_device());
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_THAT(x, is_near({2, 5}, sizeof(T) == 4 ? 1e-3 : 1e-7));
    }
  });
}

TEST_P(OnDevice, DifferencesSuitTheScaleOfEachVariableAndStayInTheDomain) {
  const auto slope_at = [](const std::function<double(In)>& value, double x) {
    return minimize_from<double>({.value = value}, {x}, on_device({.max_iterations = 0}))
        .result.gradient_norm;
  };
  EXPECT_NEAR(slope_at([](In x) { return std::log(x[0]); }, 1e-9), 1e9, 1e2);
  EXPECT_NEAR(slope_at([](In x) { return std::pow(x[0] / 1e12 - 1, 2); }, 0), 2e-12, 1e-13);
  EXPECT_NEAR(slope_at([](In x) { return x[0] + 0 * std::sqrt(x[0]); }, 0), 1, 1e-9);
}

TEST_P(OnDevice, TheGradientCheckerFindsTheWrongItem) {
  const Vector x = random_vector(6, 1);
  EXPECT_TRUE(check_gradient(rosenbrock(), x, on_device()).passed);
  EXPECT_TRUE(check_gradient(rosenbrock(), Vector(6, 1), on_device()).passed);

  for (const double factor : {1.001, std::numeric_limits<double>::quiet_NaN()}) {
    const Objective<double> wrong{.value_and_gradient = [factor](In at, Out gradient) {
      const double value = rosenbrock().value_and_gradient(at, gradient);
      gradient.back() *= factor;
      return value;
    }};
    for (const Index most_items : {2, 1000}) {
      const GradientCheck check = check_gradient(wrong, x, on_device(), most_items);
      EXPECT_FALSE(check.passed);
      EXPECT_EQ(check.item, 5);
      EXPECT_NEAR(check.differenced, 200 * (x[5] - x[4] * x[4]), 1e-6);
    }
  }
}

TEST_P(OnDevice, EvaluationsAreCountedAndAValueAloneIsAskedForWhereItSuffices) {
  Evaluations calls;
  const Objective<double> objective{.value =
                                        [&](In x) {
                                          ++calls.values;
                                          return std::cosh(x[0]);
                                        },
                                    .gradient =
                                        [&](In x, Out gradient) {
                                          ++calls.gradients;
                                          gradient[0] = std::sinh(x[0]);
                                        }};
  const Options options =
      on_device({.method = Method::steepest, .step_size = 50, .shrink = 0.5, .atol = 1e-4});
  const Result result = minimize_from(objective, {1}, options).result;
  EXPECT_EQ(result.evaluations.values, calls.values);
  EXPECT_EQ(result.evaluations.gradients, calls.gradients);
  // One for each iterate, and three for the probes that confirm the last.
  EXPECT_EQ(calls.gradients, result.iterations + 1 + 3);
  EXPECT_GT(calls.values, 3 * calls.gradients);
}

std::string refusal(const Objective<double>& objective, const Options& options = {},
                    const CustomDirection<double>& custom = {}, const Vector& start = {1, 2}) {
  return error_of([&] { minimize_from(objective, start, options, custom); });
}

TEST(Minimize, RefusesAnIncompleteOrIllFittingObjective) {
  const Formula bowl("x^2 + y^2");
  const auto nothing = [](auto...) {};
  const auto no_penalty = [](Out, double) { return 0.0; };
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const Vector bad_b{1, nan};
  const std::vector<std::pair<std::string, std::string>> cases{
      {refusal({}), "needs value, value_and_gradient"},
      {refusal({.gradient = nothing, .formula = bowl}), "only one of"},
      {refusal({.formula = Formula("x")}), "the formula is for 1 variables, but x has 2"},
      {refusal({.quadratic = {{small_system().csr()}}}), "the matrix is for 3 variables"},
      {refusal({.quadratic = {{tridiagonal(2, 2).csr(), small_b}}}), "b has 3 items"},
      {refusal({.quadratic = {{tridiagonal(2, 2).csr(), bad_b}}}), "item 2 (counting from 1) of b"},
      {refusal({.terms = 3, .formula = bowl}), "needs both batch_gradient"},
      {refusal({.formula = bowl}, {}, {}, {1, nan}), "item 2 (counting from 1) of the starting x"},
      {refusal({.formula = bowl, .penalty = {.l1 = -1}}), "l1 weight must be"},
      {refusal({.formula = bowl, .penalty = {.lower = {0, 3}, .upper = {2}}}),
       "bounds 3 and 2 of item 2"},
      {refusal({.formula = bowl, .penalty = {.lower = {nan}}}), "no number lies between"},
      {refusal({.formula = bowl, .penalty = {.upper = {1, 2, 3}}}), "bounds is for 3 variables"},
      {refusal({.formula = bowl, .penalty = {.l1 = 1, .proximal = no_penalty}}),
       "cannot be combined"},
      {refusal({.formula = bowl}, {}, {.diagonal = {1, 0}}), "scaling must be finite and above 0"},
      {refusal({.formula = bowl}, {}, {.diagonal = {1, 1}, .direction = nothing}), "only one of"},
      {refusal({.formula = bowl, .penalty = {.l1 = 1}}, {.method = Method::lbfgs}),
       "needs a smooth objective"},
      {refusal({.formula = bowl, .penalty = {.l1 = 1}}, {}, {.diagonal = {1, 1}}),
       "takes no scaling"},
      {refusal({.formula = bowl}, {.method = Method::cg}, {.direction = nothing}),
       "a direction was given"},
      {refusal(rosenbrock(), {.preconditioner = Preconditioner::jacobi}, {}, Vector(2000)),
       "needs Objective::hessian_diagonal"}};
  for (const auto& [message, words] : cases) {
    EXPECT_THAT(message, HasSubstr(words));
  }
}

TEST(Minimize, RefusesOptionsThatMakeNoSenseWithTheReason) {
  using enum Method;
  const std::vector<std::pair<Options, std::string>> cases{
      {{.step = Step::wolfe, .armijo = 0.9, .curvature = 0.1}, "need armijo < curvature"},
      {{.step = Step::backtracking, .armijo = 1}, "armijo must be above 0 and below 1"},
      {{.shrink = 0.9999999}, "millions of trials"},
      {{.shrink = 1.5}, "shrink must be above 0 and below 1"},
      {{.step = Step::exact, .armijo = 0.1}, "the exact step takes no armijo constant"},
      {{.step = Step::wolfe, .shrink = 0.5}, "takes no shrink factor"},
      {{.method = steepest, .step = Step::best_constant, .step_size = 1}, "takes no step size"},
      {{.method = steepest, .decay = 2}, "add up to a finite distance"},
      {{.lipschitz = 1, .strong_convexity = 2}, "Lipschitz constant must be finite and at least 2"},
      {{.method = cg, .step = Step::constant}, "keep its directions conjugate"},
      {{.method = lbfgs, .step = Step::barzilai_borwein}, "derived for the plain gradient"},
      {{.method = nesterov, .step = Step::best_constant}, "momentum is unstable"},
      {{.method = fista, .step = Step::wolfe}, "bends the line"},
      {{.method = subgradient, .step = Step::backtracking}, "need not lead downhill"},
      {{.method = stochastic}, "needs a mean of terms"},
      {{.method = newton, .normalize = true}, "normalize is for steepest and subgradient"},
      {{.method = cg, .pairs = 5}, "is for lbfgs, but the method is cg"},
      {{.pairs = 0}, "pairs must be from 1"},
      {{.batch_size = 4}, "is for stochastic"},
      {{.step = Step::custom}, "needs Options::step_rule"},
      {{.xtol_guarded = -1}, "xtol_guarded must be"},
      {{.max_seconds = -1}, "time limit"}};
  for (const auto& [options, words] : cases) {
    EXPECT_THAT(refusal(rosenbrock(), options), HasSubstr(words));
  }
}

}  // namespace
}  // namespace thalweg::test
