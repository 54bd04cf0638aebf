// Problems on which a test of the gradient's norm gives a wrong answer, or never ends; and each
// failure of minimize() with its remedy.
#include <fmt/format.h>

#include <limits>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

using Function = std::function<double(In)>;

/// Returns the sum over the rows of (model - y)^2, where the model is a formula in {}.
std::string squares(std::string_view model, const Vector& inputs, const Vector& outputs) {
  std::string text = "0";
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    text += fmt::format("+({}-{})^2", fmt::format(fmt::runtime(model), inputs[i]), outputs[i]);
  }
  return text;
}

Formula formula_of(std::string_view text, std::size_t size) {
  std::vector<std::string> names{"x", "y", "z"};
  names.resize(size);
  return {text, names};
}

/// Returns the formula's values alone, as a function.
Function values_of(std::string_view text, std::size_t size) {
  return [formula = formula_of(text, size)](In x) { return formula.value(x); };
}

/// Expects a clean convergence, with each variable right to this relative error.
void expect_answer(const Solution& found, const Vector& expected, double error) {
  EXPECT_EQ(found.result.status, Status::converged) << found.result;
  EXPECT_EQ(found.result.warning, "");
  for (std::size_t i = 0; i < expected.size(); ++i) {
    EXPECT_NEAR(found.x[i], expected[i], error * std::abs(expected[i])) << found.result;
  }
}

/// Does that with exact derivatives, and with finite differences.
void expect_answer(std::string_view text, const Vector& start, const Vector& expected, double error,
                   const Options& options, const Penalty<double>& penalty = {}) {
  for (const Objective<double>& objective : std::vector<Objective<double>>{
           {.formula = formula_of(text, start.size()), .penalty = penalty},
           {.value = values_of(text, start.size()), .penalty = penalty}}) {
    SCOPED_TRACE(objective.formula ? "from the formula" : "by differences");
    expect_answer(minimize_from(objective, start, options), expected, error);
  }
}

constexpr std::string_view huge_text = "(x/1e9-2)^2+(y-3)^2";

template <class Work>
double chained_rosenbrock(In x) {
  Work sum = 0;
  for (std::size_t i = 1; i < x.size(); ++i) {
    const auto before = static_cast<Work>(x[i - 1]);
    const Work across = static_cast<Work>(x[i]) - before * before;
    sum += 100 * across * across + (1 - before) * (1 - before);
  }
  return sum;
}

const Vector chain_start{1.3, 0.7, 0.8, 1.9, 1.2};

/// NIST's Rat42.
const std::string rat42 = squares("x/(1+exp(y-z*{}))", {9, 14, 21, 28, 42, 57, 63, 70, 79},
                                  {8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08});
const Vector rat42_answer{7.2462237576e1, 2.6180768402, 6.7359200066e-2};

TEST_P(OnDevice, AHugeVariableIsFoundByEveryMethod) {
  expect_answer(huge_text, {1, 1}, {2e9, 3}, 1e-6, on_device());
  with_each(adaptive_pairings(), on_device(), [](const Options& options) {
    expect_answer(minimize_text(huge_text, {1, 1}, options), {2e9, 3}, 1e-6);
  });
}

TEST_P(OnDevice, ATinyVariableIsNotTakenForZero) {
  expect_answer(squares("x*{}", {5.5e14, 6e14, 7e14, 8e14, 9e14},
                        {3.648e-19, 3.972e-19, 4.641e-19, 5.298e-19, 5.963e-19}),
                {1}, {6.625706e-34}, 1e-6, on_device());
}

TEST_P(OnDevice, AVariableWithLittleWeightIsSettledToo) {
  expect_answer(minimize_text("(x-1)^2 + 1e-20*cosh(y-3)", {0, 0}, on_device()), {1, 3}, 1e-6);
}

TEST_P(OnDevice, TheDefaultUnderBoundsIsRightInAnyUnits) {
  expect_answer("(x/100-2)^2+(100*y-3)^2", {100, 0.01}, {200, 0.03}, 1e-6, on_device(),
                {.lower = {0}});
}

TEST_P(OnDevice, OneHugeVariableAmongVeryManyCostsFewEvaluations) {
  const std::size_t size = is_simulated(GetParam()) ? 100 : 30000;
  const auto chain = [](double unit) {
    return Objective<double>{.value_and_gradient = [unit](In x, Out gradient) {
      double sum = 0;
      for (std::size_t i = 0; i < x.size(); ++i) {
        const double own_unit = i == 7 ? unit : 1;
        const double error = x[i] / own_unit - 2 - std::sin(static_cast<double>(i));
        sum += std::cosh(error);
        gradient[i] = std::sinh(error) / own_unit;
      }
      return sum;
    }};
  };
  const Result plain = minimize_from(chain(1), Vector(size, 1), on_device()).result;
  EXPECT_TRUE(plain.converged());
  EXPECT_LE(plain.evaluations.values, plain.iterations + 12);
  const auto [result, x] = minimize_from(chain(1e9), Vector(size, 1), on_device());
  EXPECT_TRUE(result.converged());
  EXPECT_NEAR(x[7] / 1e9, 2 + std::sin(7), 1e-6);
  EXPECT_LT(result.evaluations.values, 100);
}

TEST_P(OnDevice, AnInfiniteSlopeAtTheStartIsLeftBehind) {
  expect_answer("x-2*sqrt(x)", {0}, {1}, 1e-6, on_device(), {.lower = {0}});
  expect_answer("x-2*sqrt(x)", {0}, {1}, 1e-6, on_device());
  const std::string_view ranges =
      "(sqrt(x^2+y^2)-5)^2 + (sqrt((x-10)^2+y^2)-8.0623)^2 + (sqrt(x^2+(y-10)^2)-6.7082)^2 + "
      "(sqrt((x-10)^2+(y-10)^2)-9.2195)^2";
  expect_answer(ranges, {0, 0}, {3, 4}, 1e-5, on_device());
  // A gradient that is written by hand divides 0 by 0 there.
  const Objective<double> ring{.value_and_gradient = [](In x, Out gradient) {
    const double radius = std::hypot(x[0], x[1]);
    gradient[0] = 2 * (radius - 5) * x[0] / radius + 2 * (x[0] - 3);
    gradient[1] = 2 * (radius - 5) * x[1] / radius + 2 * (x[1] - 4);
    return std::pow(radius - 5, 2) + std::pow(x[0] - 3, 2) + std::pow(x[1] - 4, 2);
  }};
  expect_answer(minimize_from(ring, {0, 0}, on_device()), {3, 4}, 1e-6);
}

TEST_P(OnDevice, AnInfiniteSlopeAgainstABoundIsAMinimum) {
  expect_answer("sqrt(x) + x + (y-1)^2", {1, 3}, {0, 1}, 1e-6, on_device(), {.lower = {0}});
}

TEST_P(OnDevice, APlateauAfterOneLongStepIsLeft) {
  expect_answer(rat42, {100, 1, 0.1}, rat42_answer, 1e-5, on_device());
  // Without scales the first step does land on the plateau.
  const Solution unscaled =
      minimize_text(rat42, {100, 1, 0.1}, on_device({.preconditioner = Preconditioner::none}));
  expect_answer(unscaled, rat42_answer, 1e-5);
  EXPECT_NEAR(unscaled.result.objective, 8.0565229338, 1e-7);
}

TEST_P(OnDevice, APlateauAtTheStartIsLeft) {
  expect_answer("-exp(-(x-40)^2)", {0}, {40}, 1e-6, on_device());
}

TEST_P(OnDevice, AStationaryPointOnABoundIsProbed) {
  const std::string filter = squares("x/sqrt(1+({}*x*y)^2)", {1, 10, 100, 1e3, 1e4, 1e5},
                                     {1e6, 1e6, 995000, 707100, 99500, 10000});
  for (const double capacitance : {1e-8, 0.0}) {
    expect_answer(filter, {1e5, capacitance}, {1e6, 1e-9}, 1e-3, on_device(), {.lower = {0}});
  }
  // Here neither variable has any effect without the other.
  expect_answer("(x*y-1)^2 + (x-y)^4", {0, 0}, {1, 1}, 1e-2, on_device(), {.lower = {0}});
}

TEST_P(OnDevice, ASaddleIsLeft) {
  for (const std::string_view text : {"x^4/4 - x^2/2 + y^2", "(x-y)^4/4 - (x-y)^2/2 + (x+y)^2"}) {
    const Result result = minimize_text(text, {0, 0}, on_device()).result;
    EXPECT_TRUE(result.converged());
    EXPECT_NEAR(result.objective, -0.25, 1e-12) << text;
  }
}

TEST_P(OnDevice, ASaddleThatDifferencesLandOnIsLeft) {
  const Result result =
      minimize_from<double>({.value = values_of("x^4 - x^2 + y^2", 2)}, {0, 1}, on_device()).result;
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_NEAR(result.objective, -0.25, 1e-12);
}

TEST_P(OnDevice, ASaddleBesideAnEndlessFallDrawsAWarningAndBoundsMendIt) {
  EXPECT_THAT(minimize_text("x^2 - y^2", {1, 0}, on_device()).result.warning,
              HasSubstr("falls without end"));
  const Objective<double> boxed{.formula = Formula("x^2 - y^2"),
                                .penalty = {.lower = {-2}, .upper = {2}}};
  const Result result = minimize_from(boxed, {1, 0}, on_device()).result;
  EXPECT_TRUE(result.converged());
  EXPECT_NEAR(result.objective, -4, 1e-12);
}

TEST_P(OnDevice, DifferencesConvergePromptly) {
  const Solution found =
      minimize_from<double>({.value = chained_rosenbrock<double>}, chain_start, on_device());
  expect_answer(found, Vector(5, 1), 1e-6);
  EXPECT_LE(found.result.evaluations.values, 500);
}

TEST_P(OnDevice, DifferencesStayWithinTheBounds) {
  const Function value = [](In x) {
    EXPECT_GE(x[0], 1);
    EXPECT_EQ(x[1], 2);
    return x[0] * x[0] + x[1];
  };
  expect_answer(
      minimize_from<double>({.value = value, .penalty = {.lower = {1, 2}, .upper = {9, 2}}}, {5, 2},
                            on_device({.method = Method::proximal})),
      {1, 2}, 0);
}

TEST_P(OnDevice, ALossComputedInFloatConverges) {
  // The mean of log(1 + exp(-x)) and of log(1 + exp(x)) / 3 is least at x = log 3, and so on.
  const auto loss = [](In x, Out gradient) {
    float sum = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const auto item = static_cast<float>(x[i]);
      const float weight = 1 / static_cast<float>(i + 3);
      sum += std::log1p(std::exp(-item)) + weight * std::log1p(std::exp(item));
      if (!gradient.empty()) {
        gradient[i] = weight / (1 + std::exp(-item)) - 1 / (1 + std::exp(item));
      }
    }
    return static_cast<double>(sum);
  };
  const Vector answer{std::log(3), std::log(4), std::log(5)};
  // A term in double beside it hides the steps in which it changes.
  const auto with_ridge = [&](In x, Out gradient) {
    double sum = loss(x, gradient);
    for (std::size_t i = 0; i < x.size(); ++i) {
      sum += 1e-6 * x[i] * x[i];
      if (!gradient.empty()) {
        gradient[i] += 2e-6 * x[i];
      }
    }
    return sum;
  };
  for (const auto& both : std::vector<std::function<double(In, Out)>>{loss, with_ridge}) {
    const Solution given =
        minimize_from<double>({.value_and_gradient = both}, Vector(3), on_device());
    expect_answer(given, answer, 1e-4);
    EXPECT_LT(given.result.evaluations.values, 250);
    const Function value = [&](In x) { return both(x, {}); };
    expect_answer(minimize_from<double>({.value = value}, Vector(3), on_device()), answer, 1e-3);
  }
  expect_answer(
      minimize_from<double>({.value = chained_rosenbrock<float>}, chain_start, on_device()),
      Vector(5, 1), 1e-3);
}

TEST_P(OnDevice, FewEvaluationsFollowTheFinalValue) {
  // The first is NIST's Misra1a, cut to half its rows.
  const std::string misra =
      squares("x*(1-exp(-y*{}))", {77.6, 141.1, 239.9, 332.8, 434.8, 536.8, 689.1},
              {10.07, 17.94, 29.61, 40.02, 50.76, 61.01, 75.47});
  for (const auto& [text, start] :
       {std::pair(misra, Vector{500, 1e-4}), std::pair(rat42, Vector{75, 2.5, 0.07})}) {
    const Formula formula = formula_of(text, start.size());
    Vector values;
    const Objective<double> objective{.value_and_gradient = [&](In x, Out gradient) {
      std::ranges::copy(formula.gradient(x), gradient.begin());
      return values.emplace_back(formula.value(x));
    }};
    const Result result = minimize_from(objective, start, on_device()).result;
    EXPECT_TRUE(result.converged());
    const auto is_final = [&](double value) { return value <= result.objective * (1 + 1e-12); };
    EXPECT_LE(values.end() - std::ranges::find_if(values, is_final), 30);
  }
}

TEST_P(OnDevice, TheLimitOnEvaluationsIsNeverExceeded) {
  Index calls = 0;
  const Function value = [&](In x) {
    ++calls;
    return chained_rosenbrock<double>(x);
  };
  const Vector start{-1.2, 1};
  for (const Method method : {Method::lbfgs, Method::newton, Method::nesterov}) {
    for (Index limit = 1; limit < 300; limit += is_simulated(GetParam()) ? 73 : 1) {
      calls = 0;
      const auto [result, x] = minimize_from<double>(
          {.value = value}, start,
          on_device({.method = method, .history = true, .max_evaluations = limit}));
      EXPECT_EQ(result.evaluations.values, calls);
      EXPECT_LE(calls, limit);
      EXPECT_EQ(result.objective, chained_rosenbrock<double>(x));
      if (!result.converged()) {
        EXPECT_EQ(result.status, Status::max_evaluations);
        EXPECT_EQ(result.stopped_by, StoppingTest::max_evaluations);
        EXPECT_EQ(calls, limit);
      }
      for (const Iteration& state : result.history) {
        EXPECT_LE(result.objective, state.objective + 1e-15);
      }
    }
  }
}

TEST_P(OnDevice, ARunThatUsedUpItsEvaluationsCanBeContinued) {
  const Solution first = minimize_from(rosenbrock(), {-1.2, 1}, on_device({.max_evaluations = 30}));
  EXPECT_THAT(first.result.message, HasSubstr("limit of 30 evaluations"));
  expect_answer(minimize_from(rosenbrock(), first.x, on_device({.max_evaluations = 60})), {1, 1},
                1e-6);
  Vector x(3);
  EXPECT_THAT(error_of([&] {
                minimize({.quadratic = {{small_system().csr()}}}, x, {.max_evaluations = 9});
              }),
              HasSubstr("give max_iterations"));
}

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
