// Problems on which a test of the gradient's norm gives a wrong answer, or never ends.
#include <fmt/format.h>

#include <limits>
#include <numeric>

#include "support/minima.hpp"

namespace thalweg::test {
namespace {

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

TEST_P(OnDevice, DifferencesFindTheScalesWhereTheObjectiveAndTheStartAreZero) {
  for (const double unit : {1e-9, 1.0, 1e9}) {
    const Function bowl = values_of(fmt::format("(x/{0})^2+x/{0}*y+y^2-4*x/{0}-5*y", unit), 2);
    for (const Penalty<double>& penalty : {Penalty<double>{}, Penalty<double>{.lower = {0}}}) {
      const Solution found =
          minimize_from<double>({.value = bowl, .penalty = penalty}, {0, 0}, on_device());
      expect_answer(found, {unit, 2}, 1e-5);
      EXPECT_LT(found.result.evaluations.values, 600);
    }
  }
}

TEST_P(OnDevice, DifferencesKeepTheNoiseOfAnObjectiveThatCancelsToZero) {
  const Function expanded = [](In x) {
    return std::accumulate(x.begin(), x.end(), 0.0, [](double sum, double item) {
      return sum + item * item - 2 * item + 1;
    });
  };
  const Solution found = minimize_from<double>({.value = expanded}, {2, 2.25, 2.5}, on_device());
  expect_answer(found, {1, 1, 1}, 1e-7);
  EXPECT_LT(found.result.evaluations.values, 300);
}

TEST_P(OnDevice, DifferencesKeepToOneSideOfAJump) {
  const Function stepped = [](In x) {
    return std::pow(x[0] - 1, 2) + std::pow(x[1] - 2, 2) + (x[1] < 0 ? 1000 : 0);
  };
  expect_answer(minimize_from<double>({.value = stepped}, {3, 0}, on_device()), {1, 2}, 1e-6);
}

TEST_P(OnDevice, ATinyMinimumBesideAnInfiniteSlopeIsNotTakenForZero) {
  expect_answer(minimize_from<double>(
                    {.formula = formula_of("x^2-4*1e-9^1.5*sqrt(x)", 1), .penalty = {.lower = {0}}},
                    {37}, on_device()),
                {1e-9}, 1e-3);
}

TEST_P(OnDevice, CancellationAtTheStartIsNotTakenForArithmeticInFloat) {
  constexpr Index size = 5;
  for (unsigned seed = 0; seed < 5; ++seed) {
    const Vector mixing = random_vector(size * size, seed);
    const Function bowl = [&](In x) {
      double sum = 0;
      for (Index i = 0; i < size; ++i) {
        double z = 2 * (x[i] - 2);
        for (Index j = 0; j < size; ++j) {
          z += mixing[i * size + j] * (x[j] - 2) / 2;
        }
        z *= std::pow(0.3, i + 1);
        sum += std::exp(z) - z;
      }
      return sum;
    };
    const Vector start(size);
    const Function fall = [&, first = bowl(start)](In x) { return bowl(x) - first; };
    expect_answer(minimize_from<double>({.value = fall}, start, on_device()), Vector(size, 2),
                  1e-3);
  }
}

TEST_P(OnDevice, NewtonTakesTheSameWayInAnyUnitsWhereTheDiagonalIsZero) {
  for (const double unit : {1e-12, 1.0, 1e12}) {
    const std::string beale = fmt::format(
        "(1.5-{0}+{0}*y)^2+(2.25-{0}+{0}*y^2)^2+(2.625-{0}+{0}*y^3)^2", fmt::format("x/{}", unit));
    expect_answer(minimize_text(beale, {unit, 1}, on_device({.method = Method::newton})),
                  {3 * unit, 0.5}, 1e-6);
  }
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

}  // namespace
}  // namespace thalweg::test
