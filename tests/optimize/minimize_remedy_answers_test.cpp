// Each failure and warning of minimize(), with its remedy.
#include <limits>

#include "support/minima.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, AGivenToleranceThatIsMetFarFromTheMinimumDrawsAWarning) {
  struct Problem {
    std::string text;
    Vector start;
    Vector answer;
  };
  for (const auto& [text, start, answer] :
       std::vector<Problem>{{std::string(huge_text), {1, 1}, {2e9, 3}},
                            {"cosh(x-1)", {60}, {1}},
                            {std::string(rosenbrock_text), {100, -100}, {1, 1}},
                            {rat42, {100, 1, 0.1}, rat42_answer}}) {
    const Result result = minimize_text(text, start, on_device({.rtol = 1e-6})).result;
    EXPECT_TRUE(result.converged());
    EXPECT_THAT(result.warning, HasSubstr("Give neither rtol nor atol")) << text;
    expect_answer(minimize_text(text, start, on_device()), answer, 1e-5);
  }
  expect_answer(minimize_text(rosenbrock_text, {-1.2, 1}, on_device({.atol = 1e-5})), {1, 1}, 1e-4);
}

/// Expects a failure with these words in its message.
void expect_stagnation(const Solution& found, std::string_view words) {
  EXPECT_EQ(found.result.status, Status::stagnated) << found.result;
  EXPECT_THAT(found.result.message, HasSubstr(words));
}

TEST_P(OnDevice, TheEdgeOfTheDomainIsNamedAndABoundMendsIt) {
  const std::string_view text = "x^4 + x + 0*sqrt(x - 1)";
  expect_stagnation(minimize_text(text, {3}, on_device()), "Give that edge as a bound");
  expect_answer(minimize_from<double>({.value = values_of(text, 1), .penalty = {.lower = {1}}}, {3},
                                      on_device()),
                {1}, 0);
}

TEST_P(OnDevice, AKinkIsNamedAndEachRemedyMendsIt) {
  const std::string_view text = "abs(x - 1/3) + x/2";
  expect_stagnation(minimize_text(text, {2}, on_device()), "has a kink");
  expect_answer(minimize_text("sqrt((x - 1/3)^2 + 1e-10) + x/2", {2}, on_device()), {1.0 / 3},
                1e-4);
  expect_answer(
      minimize_from<double>({.formula = Formula("x/2"), .penalty = {.l1 = 1}}, {2}, on_device()),
      {0}, 0);
  const Options subgradient = on_device({.method = Method::subgradient, .max_iterations = 200});
  EXPECT_NEAR(minimize_text(text, {2}, subgradient).x[0], 1.0 / 3, 1e-2);
}

TEST_P(OnDevice, AWallAroundTheDomainIsNotTakenForNoise) {
  const Result result = minimize_text("if(x > 0, (x+1)^2, 1e10)", {2}, on_device()).result;
  EXPECT_EQ(result.status, Status::stagnated) << result;
  EXPECT_NEAR(result.objective, 1, 1e-6);
}

TEST_P(OnDevice, AWrongGradientIsNamedAndLeavingItOutMendsIt) {
  Objective<double> objective{.value = values_of("(x-1)^2 + (y-2)^2", 2),
                              .gradient = [](In x, Out gradient) {
                                gradient[0] = 2 * (x[0] - 1);
                                gradient[1] = 2 * (x[1] + 2);
                              }};
  const Solution found = minimize_from(objective, {5, 2.5}, on_device());
  expect_stagnation(found, "gradient may be wrong");
  EXPECT_FALSE(check_gradient(objective, found.x, on_device()).passed);
  objective.gradient = {};
  expect_answer(minimize_from(objective, {5, 2.5}, on_device()), {1, 2}, 1e-6);
}

TEST_P(OnDevice, ScalesThatTheOptionsFixAreNamedAndTheDefaultsMendThem) {
  const Options fixed = on_device({.method = Method::steepest, .step_size = 0.25});
  expect_stagnation(minimize_text(huge_text, {1, 1}, fixed), "to their defaults");
  expect_answer(minimize_text(huge_text, {1, 1}, on_device({.method = Method::steepest})), {2e9, 3},
                1e-6);
}

TEST_P(OnDevice, APlateauWithNothingLowerDrawsAWarningAndABoundMendsIt) {
  const Result result = minimize_text("1 + exp(-x)", {0}, on_device()).result;
  EXPECT_THAT(result.warning, HasSubstr("plateau: variable 1")) << result;
  expect_answer("1 + exp(-x)", {0}, {5}, 0, on_device(), {.upper = {5}});
}

TEST_P(OnDevice, NoiseThatHidesTheMinimumDrawsAWarningAndEachRemedyMendsIt) {
  const std::string bowl = "(x-1)^2 + 3*(y-2)^2 + (x-1)^4";
  const Result result =
      minimize_from<double>({.value = values_of("1e16+" + bowl, 2)}, {3, 5}, on_device()).result;
  EXPECT_THAT(result.warning, HasSubstr("the noise in f")) << result;
  expect_answer(bowl, {3, 5}, {1, 2}, 1e-6, on_device());
  expect_answer(minimize_text("1e16+" + bowl, {3, 5}, on_device()), {1, 2}, 1e-6);
}

TEST_P(OnDevice, VariablesThatStartAtZeroAreNotExcusedFromTheNoiseInFloat) {
  constexpr Index size = 8;
  for (unsigned seed = 0; seed < (GetParam() == Device::cpu() ? 12U : 1U); ++seed) {
    const Vector mixing = random_vector(size * size, seed);
    const Function shallow = [&](In x) {
      double sum = 0;
      for (Index i = 0; i < size; ++i) {
        double z = 0;
        for (Index j = 0; j < size; ++j) {
          z += mixing[i * size + j] * (x[j] - 2);
        }
        sum += std::hypot(1, z * std::pow(0.37, i));
      }
      return double{static_cast<float>(sum)};
    };
    const auto [result, x] = minimize_from<double>({.value = shallow}, Vector(size), on_device());
    EXPECT_TRUE(!result.converged() || !result.warning.empty() ||
                testing::Matches(is_near(Vector(size, 2), 0.02))(x))
        << seed;
  }
}

TEST_P(OnDevice, AValleyTooNarrowToFollowDrawsAWarningAndCentringMendsIt) {
  const Vector times{0, 1, 2, 3, 4, 5, 6, 7, 8, 9};
  const Vector values{20.1, 20.4, 21.1, 21.4, 22.1, 22.4, 23.1, 23.4, 24.1, 24.4};
  const Result result =
      minimize_text(squares("x*(1.7e12+{})+y", times, values), {0, 0}, on_device()).result;
  EXPECT_THAT(result.warning, HasSubstr("Centre the data")) << result;
  expect_answer(squares("x*({}-4.5)+y", times, values), {0, 0}, {0.4939394, 22.25}, 1e-6,
                on_device());
}

TEST_P(OnDevice, ACouplingDoesNotSendTheWeakerVariableOntoAPlateau) {
  const std::string text = "1e4*(1e4*x*y-1)^2 + (exp(-x)+exp(-y)-1.0001)^2";
  expect_answer(minimize_text(text, {0, 1}, on_device()), {1.098159e-5, 9.106146}, 1e-3);
}

TEST_P(OnDevice, AnObjectiveThatFadesToZeroDrawsAWarningAndABoundMendsIt) {
  for (const char* text : {"exp(-x)", "log(1+exp(-x))"}) {
    const Result result = minimize_text(text, {0}, on_device()).result;
    EXPECT_THAT(result.warning, HasSubstr("plateau")) << result;
    EXPECT_LT(result.evaluations.values, 1500) << result;
    expect_answer(text, {0}, {5}, 0, on_device(), {.upper = {5}});
  }
  EXPECT_EQ(minimize_text("max(0, 1-x)^2", {-3}, on_device()).result.warning, "");
}

TEST_P(OnDevice, AStartOnABoundWhereTheObjectiveIsUndefinedMovesInside) {
  expect_answer("x*log(x)", {0}, {std::exp(-1.0)}, 1e-6, on_device(), {.lower = {0}});
}

TEST_P(OnDevice, AnEdgeThatStopsOneVariableDoesNotStopTheOthers) {
  const auto value = [](In p) {
    double sum = 0;
    for (int i = 0; i < 25; ++i) {
      const double t = 1e4 * i / 24;
      sum += std::pow(
          p[0] * std::pow(t, p[1]) - 1e-10 * std::pow(t, 2.5) * (1 + 1e-4 * std::sin(i)), 2);
    }
    return sum;
  };
  expect_answer(minimize_from<double>({.value = value}, {1, 1}, on_device()), {1e-10, 2.5}, 1e-2);
}

TEST_P(OnDevice, ALineOnTimestampsIsNeverSilentlyWrongByDifferences) {
  for (int seed = 1; seed <= 40; ++seed) {
    const auto value = [seed](In p) {
      double sum = 0;
      for (int i = 0; i < 25; ++i) {
        sum += std::pow(p[0] * (1.7e9 + 400 * i) + p[1] - 0.4 * i - 1e-3 * std::sin(seed * i), 2);
      }
      return sum;
    };
    const Solution found = minimize_from<double>({.value = value}, {1, 1}, on_device());
    if (found.result.status == Status::converged && found.result.warning.empty()) {
      EXPECT_NEAR(found.x[0], 1e-3, 1e-5) << found.result;
    }
  }
}

TEST_P(OnDevice, ABentValleyIsNotTakenForAMinimum) {
  const std::string beale = "(1.5-x+x*y)^2 + (2.25-x+x*y^2)^2 + (2.625-x+x*y^3)^2";
  for (const double far : {5e5, 5e6}) {
    const Solution found = minimize_text(beale, {far, 1 - 1 / far}, on_device());
    if (found.result.status == Status::converged && found.result.warning.empty()) {
      EXPECT_NEAR(found.x[0], 3, 1e-4) << found.result;
    }
  }
}

TEST_P(OnDevice, TheDefaultTestQuotesNoToleranceOnTheGradient) {
  EXPECT_THAT(minimize_text("(x-1)^2 + cosh(y-2)", {9, 20}, on_device()).result.message,
              HasSubstr("every variable is within its own tolerance"));
}

}  // namespace
}  // namespace thalweg::test
