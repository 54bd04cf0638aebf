// Kinds of fault that minimisers are known for.
#include <limits>
#include <stdexcept>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// 50 x - ln x, and `outside` for x <= 0.
Objective<double> barrier(double outside) {
  return {.value = [=](In x) { return x[0] > 0 ? 50 * x[0] - std::log(x[0]) : outside; },
          .gradient = [](In x, Out gradient) { gradient[0] = 50 - 1 / x[0]; }};
}

TEST_P(OnDevice, ATrialStepOutsideTheDomainIsShortened) {
  std::vector<Pairing> pairings = all_pairings();
  // A constant step keeps this one from ever settling.
  std::erase_if(pairings, [](Pairing pairing) { return pairing.method == Method::subgradient; });
  for (const double outside : {not_a_number, infinity}) {
    with_each(pairings, on_device(), [&](const Options& options) {
      const auto [result, x] = minimize_from(barrier(outside), {0.5}, options);
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_NEAR(x[0], 0.02, 1e-9);
      EXPECT_NEAR(result.objective, 4.912023, 1e-6);
    });
  }
}

TEST_P(OnDevice, ATrialWithAFiniteValueButNoGradientIsShortened) {
  const Objective<double> objective{
      .value = [](In x) { return std::pow(x[0] - 1, 2); },
      .gradient = [](In x,
                     Out gradient) { gradient[0] = x[0] > 1.1 ? not_a_number : 2 * (x[0] - 1); }};
  with_each(adaptive_pairings(), on_device(), [&](const Options& options) {
    const auto [result, x] = minimize_from(objective, {0.3}, options);
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_NEAR(x[0], 1, 1e-8);
  });
}

TEST_P(OnDevice, ANonFiniteStartIsReturnedUnchanged) {
  for (const auto& [value, slope] : {std::pair(infinity, 0.0), std::pair(1.0, not_a_number)}) {
    const Objective<double> objective{.value_and_gradient = [value, slope](In, Out gradient) {
      gradient[0] = 0;
      gradient[1] = slope;
      return value;
    }};
    with_each(all_pairings(), on_device(), [&](const Options& options) {
      const auto [result, x] = minimize_from(objective, {3, 4}, options);
      EXPECT_EQ(result.status, Status::non_finite);
      EXPECT_THAT(result.message, HasSubstr("at the start"));
      EXPECT_THAT(x, ElementsAre(3, 4));
    });
  }
}

TEST_P(OnDevice, TwoEqualGradientsInARowDoNoHarm) {
  with_each(all_pairings(), on_device(), [](const Options& options) {
    const auto [result, x] =
        minimize_text("if(abs(x-40) <= 1, (x-40)^2/2, abs(x-40) - 0.5)", {0}, options);
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_NEAR(x[0], 40, 1e-7);
  });
}

TEST_P(OnDevice, AnExceptionFromAnObjectiveReachesTheCallerAndLeavesXAlone) {
  int calls = 0;
  const Objective<double> objective{.value_and_gradient = [&](In x, Out gradient) {
    if (++calls == 3) {
      throw std::domain_error("third call");
    }
    return rosenbrock().value_and_gradient(x, gradient);
  }};
  Vector x{-1.2, 1};
  EXPECT_EQ(error_of<std::domain_error>([&] { minimize(objective, x, on_device()); }),
            "third call");
  EXPECT_THAT(x, ElementsAre(-1.2, 1));
  EXPECT_EQ(minimize(objective, x, on_device()).status, Status::converged);
  EXPECT_THAT(x, is_near({1, 1}, 1e-8));
}

TEST_P(OnDevice, AStartAtTheMinimumTakesNoSteps) {
  with_each(all_pairings(), on_device({.rtol = 0}), [](const Options& options) {
    const auto [result, x] = minimize_from(rosenbrock(), {1, 1}, options);
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_EQ(result.iterations, 0);
    EXPECT_THAT(x, ElementsAre(1, 1));
  });
  EXPECT_TRUE(minimize_from(rosenbrock(), {}, on_device()).result.converged());
}

TEST_P(OnDevice, StartingAgainFromAnAnswerConvergesAgain) {
  const std::string_view text = "exp(x) - 3*x + cosh(y - x/7) + y^2/9";
  const Solution first = minimize_text(text, {0, 0}, on_device());
  const Solution again = minimize_text(text, first.x, on_device());
  const Solution third = minimize_text(text, again.x, on_device());
  for (const Solution& solution : {first, again, third}) {
    EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
    EXPECT_THAT(solution.x, is_near(first.x, 1e-7));
  }
}

TEST_P(OnDevice, AGradientThatHasOnlyFallenFromAHugeStartIsNotConvergence) {
  const Solution steep = minimize_text("cosh(x - 1)", {60}, on_device());
  EXPECT_EQ(steep.result.status, Status::converged);
  EXPECT_NEAR(steep.x[0], 1, 1e-7);
  if (is_simulated(GetParam())) {
    return;
  }
  for (const double far : {1e2, 1e3, 1e4, 1e6}) {
    const auto [result, x] = minimize_from(rosenbrock(), {far, far}, on_device());
    EXPECT_EQ(result.converged(), norm(difference(x, {1, 1})) < 1e-6) << result;
    EXPECT_TRUE(result.converged() || far > 1e4) << result;
  }
}

TEST_P(OnDevice, SearchesGoOnWhereFIsFlatToRounding) {
  // The first hides its changes behind its size, and the second behind cancellation.
  for (const std::string_view text :
       {"1e12 + (x-1)^2 + 3*(y-2)^2 + (x-1)^4", "(1e6 + (x-1)^2 + 3*(y-2)^2 + (x-1)^4) - 1e6"}) {
    with_each(adaptive_pairings(), on_device({.atol = 1e-10}), [&](const Options& options) {
      const auto [result, x] = minimize_text(text, {1.3, 2.2}, options);
      EXPECT_EQ(result.status, Status::converged) << text << '\n' << result;
      EXPECT_THAT(x, is_near({1, 2}, 1e-10));
    });
  }
}

TEST_P(OnDevice, TheUnitsOfFAndOfXDoNotMatter) {
  for (const std::string_view factor : {"1e-170", "1e170"}) {
    const std::string text = std::string(factor) + "*((x-1)^2 + 3*(y-2)^2)";
    const auto [result, x] = minimize_text(text, {0, 0}, on_device());
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_THAT(x, is_near({1, 2}, 1e-7));
  }
  for (const double unit : {1e-20, 1e20}) {
    const std::string text =
        (testing::Message() << "(x/" << unit << "-1)^2 + 3*(y/" << unit << "-2)^2").GetString();
    const auto [result, x] = minimize_text(text, {0, 0}, on_device());
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_THAT(x, is_near({unit, 2 * unit}, 1e-7 * unit));
  }
}

TEST_P(OnDevice, AFunctionWithNoMinimumIsReported) {
  for (const std::string_view text : {"x", "-x^2", "x^3", "-exp(x)", "-log(x)"}) {
    const auto [result, x] = minimize_text(text, {text == "x^3" ? -1.0 : 1.0}, on_device());
    EXPECT_EQ(result.status, Status::unbounded) << text << '\n' << result;
    EXPECT_TRUE(std::isfinite(x[0]));
  }
}

TEST_P(OnDevice, AKinkAnEdgeOrAWrongGradientIsNeverConverged) {
  const Solution kink = minimize_text("abs(x - 1/3) + x/2", {2}, on_device());
  EXPECT_EQ(kink.result.status, Status::stagnated) << kink.result;
  EXPECT_NEAR(kink.x[0], 1.0 / 3, 1e-9);

  const Solution edge = minimize_text("x^4 + x + 0*sqrt(x - 1)", {1e3}, on_device());
  EXPECT_EQ(edge.result.status, Status::stagnated) << edge.result;
  EXPECT_NEAR(edge.x[0], 1, 1e-6);

  const Objective<double> wrong{.value = [](In x) { return x[0] * x[0]; },
                                .gradient = [](In x, Out gradient) { gradient[0] = -2 * x[0]; }};
  const auto [result, x] = minimize_from(wrong, {3}, on_device());
  EXPECT_EQ(result.status, Status::stagnated);
  EXPECT_THAT(result.message, HasSubstr("gradient may be wrong"));
  EXPECT_NEAR(x[0], 3, 1e-9);
}

TEST_P(OnDevice, AnUnreachableGradientToleranceStagnatesPromptly) {
  in_both_precisions([]<class T>(T) {
    const auto [result, x] = minimize_text<T>("exp(x) - 3*x + cosh(y - x/7) + y^2/9", {0, 0},
                                              on_device({.atol = 1e-30}));
    EXPECT_EQ(result.status, Status::stagnated) << result;
    EXPECT_LT(result.iterations, 100);
    EXPECT_LT(result.gradient_norm, 20 * std::numeric_limits<T>::epsilon());
  });
}

TEST_P(OnDevice, NewtonLeadsDownhillOnAnIndefiniteHessian) {
  // The plain Newton step from here leads to the saddle at 0.
  for (const Step step : {Step::backtracking, Step::constant}) {
    const auto [result, x] = minimize_text("x^4/4 - x^2/2 + y^2", {0.2, 1},
                                           on_device({.method = Method::newton, .step = step}));
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_THAT(x, is_near({1, 0}, 1e-8));
  }
}

TEST_P(OnDevice, ASaddleDrawsAWarningIfTheSpectrumIsAskedFor) {
  const Options options = on_device({.spectrum = true});
  EXPECT_THAT(minimize_text("x^2 - y^2", {1, 0}, options).result.warning, HasSubstr("saddle"));
  EXPECT_EQ(minimize_text("x^2 + y^2", {1, 0}, options).result.warning, "");
}

TEST_P(OnDevice, AStridedStartIsReadAndWrittenInPlace) {
  Vector x{-1.2, 7, 1};
  minimize(rosenbrock(), {x.data(), 2, 2}, on_device());
  EXPECT_THAT(x, is_near({1, 7, 1}, 1e-8));
}

}  // namespace
}  // namespace thalweg::test
