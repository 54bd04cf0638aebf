// Each step rule and stopping test against its definition.
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

Vector gradient_at(const Vector& x) {
  Vector gradient(x.size());
  rosenbrock().value_and_gradient(x, gradient);
  return gradient;
}

/// A step of a run on Rosenbrock's function. The slopes are along the whole step.
struct StepTaken {
  double change;
  double slope_before;
  double slope_after;
};

std::vector<StepTaken> steps_of(const Options& options, unsigned seed) {
  const Trace run = trace(rosenbrock(), random_vector(4, seed), options);
  std::vector<StepTaken> steps;
  for (std::size_t k = 1; k < run.iterates.size(); ++k) {
    const Vector s = difference(run.iterates[k], run.iterates[k - 1]);
    steps.push_back({run.result.history[k].objective - run.result.history[k - 1].objective,
                     dot(gradient_at(run.iterates[k - 1]), s),
                     dot(gradient_at(run.iterates[k]), s)});
  }
  EXPECT_EQ(steps.size(), 10);
  return steps;
}

TEST_P(OnDevice, WolfeStepsMeetBothConditionsFromAnyFirstTrial) {
  unsigned seed = 0;
  for (const Step step : {Step::wolfe, Step::strong_wolfe}) {
    for (const double first : {1e-12, 1.0, 1e9}) {
      const Options options = on_device({.method = Method::steepest,
                                         .step = step,
                                         .step_size = first,
                                         .armijo = 0.2,
                                         .curvature = 0.3,
                                         .max_iterations = 10});
      for (const StepTaken& taken : steps_of(options, ++seed)) {
        EXPECT_LT(taken.change, 0.2 * taken.slope_before);
        EXPECT_GE(taken.slope_after, 0.3 * taken.slope_before);
        EXPECT_TRUE(step == Step::wolfe || taken.slope_after <= -0.3 * taken.slope_before);
      }
    }
  }
}

TEST_P(OnDevice, ExactStepsEndWhereTheSlopeIsZero) {
  for (const Method method : {Method::steepest, Method::cg}) {
    for (const StepTaken& taken :
         steps_of(on_device({.method = method, .step = Step::exact, .max_iterations = 10}), 5)) {
      EXPECT_LT(taken.change, 0);
      EXPECT_NEAR(taken.slope_after / taken.slope_before, 0, 1e-9);
    }
  }
}

TEST_P(OnDevice, BarzilaiBorweinStepsAreTheLastStepsSecantQuotient) {
  const Entries hessian = tridiagonal(5, 4);
  const Trace run = trace(
      {.quadratic = {{hessian.csr()}}}, random_vector(5, 1),
      on_device({.method = Method::steepest, .step = Step::barzilai_borwein, .max_iterations = 6}));
  for (int k = 2; k <= 6; ++k) {
    const Vector s = difference(run.iterates.at(k - 1), run.iterates[k - 2]);
    EXPECT_NEAR(run.result.history.at(k).step_size, dot(s, s) / dot(s, hessian.times(s)), 1e-10);
  }
}

TEST_P(OnDevice, FixedStepsHaveTheSizesThatTheOptionsGive) {
  const auto third_step = [](Options options) {
    options.method = Method::steepest;
    options.max_iterations = 3;
    options.history = true;
    return minimize_text("x^2 + 4*y^2", {1, 1}, on_device(options)).result.history.at(3).step_size;
  };
  EXPECT_EQ(third_step({.lipschitz = 10}), 0.1);
  EXPECT_EQ(third_step({.step = Step::best_constant, .lipschitz = 9, .strong_convexity = 1}), 0.2);
  EXPECT_NEAR(third_step({.step = Step::constant}), 1.0 / 8, 1e-7);
  EXPECT_NEAR(third_step({.step = Step::best_constant}), 2.0 / 10, 1e-7);
  EXPECT_NEAR(third_step({.step = Step::diminishing, .step_size = 0.1}), 0.1 / std::sqrt(3), 1e-16);
  EXPECT_NEAR(third_step({.step_size = 0.09, .decay = 1}), 0.03, 1e-16);
}

TEST_P(OnDevice, TheCallersOwnStepRuleSeesTheLine) {
  // From x = 3, phi(t) = (3 - 6 t)^2.
  const auto rule = [](const SearchLine& line) {
    EXPECT_EQ(line.number, 1);
    EXPECT_EQ(line.value, 9);
    EXPECT_EQ(line.slope, -36);
    EXPECT_EQ(line.value_at(2), 81);
    EXPECT_EQ(line.slope_at(1), 36);
    return 0.5;
  };
  const auto [result, x] =
      minimize_text("x^2", {3}, on_device({.method = Method::steepest, .step_rule = rule}));
  EXPECT_EQ(result.step, Step::custom);
  EXPECT_THAT(x, ElementsAre(0));
  EXPECT_THAT(error_of([] {
                minimize_text("x^2", {3}, on_device({.step_rule = [](auto&) { return -1.0; }}));
              }),
              HasSubstr("step rule must be finite and above 0"));
}

/// Each step halves x - centre, from 1: step k changes x by 2^-k, and f by 3 * 4^-k.
Result halve(const std::string& text, double centre, Options options) {
  options.method = Method::steepest;
  options.step_size = 0.25;
  return minimize_text(text, {centre + 1}, options).result;
}

void expect_end(const Result& result, StoppingTest test, Index steps, Status status) {
  EXPECT_EQ(result.stopped_by, test) << result;
  EXPECT_EQ(result.iterations, steps) << result;
  EXPECT_EQ(result.status, status);
}

TEST_P(OnDevice, EachTestOnTheChangeInFOrXFiresAtItsStepAsSmallProgress) {
  using enum StoppingTest;
  const auto expect = [](const Options& options, StoppingTest test, Index if_large,
                         Index if_small) {
    expect_end(halve("(x-64)^2 + 64", 64, on_device(options)), test, if_large,
               Status::small_progress);
    expect_end(halve("(x-1/64)^2 + 1/64", 1.0 / 64, on_device(options)), test, if_small,
               Status::small_progress);
  };
  expect({.ftol = 1e-3}, ftol, 6, 6);
  expect({.ftol_relative = 1e-3}, ftol_relative, 3, 9);
  expect({.ftol_guarded = 1e-3}, ftol_guarded, 3, 6);
  expect({.xtol = 1e-3}, xtol, 10, 10);
  expect({.xtol_relative = 1e-3}, xtol_relative, 4, 16);
  expect({.xtol_guarded = 1e-3}, xtol_guarded, 4, 10);
  expect({.ftol = 1e-3, .xtol = 0.2}, xtol, 3, 3);
}

TEST_P(OnDevice, TheGradientTestTakesPrecedenceAndTheLimitsAreNamed) {
  using enum StoppingTest;
  const auto run = [](const Options& options) { return halve("x^2", 0, on_device(options)); };
  expect_end(run({.atol = 1e-3}), gradient, 11, Status::converged);
  expect_end(run({.rtol = 1e-3}), gradient, 10, Status::converged);
  expect_end(run({.rtol = 1e-3, .xtol = 1e-3, .max_iterations = 10}), gradient, 10,
             Status::converged);
  expect_end(run({.max_iterations = 4}), max_iterations, 4, Status::max_iterations);
  expect_end(run({.max_seconds = 0}), max_seconds, 0, Status::max_seconds);
  const auto stop_at_5 = [](const Progress& progress) {
    EXPECT_EQ(progress.gradient_norm, std::ldexp(2, -static_cast<int>(progress.number)));
    return progress.number == 5 ? Action::stop : Action::proceed;
  };
  expect_end(run({.callback = stop_at_5}), callback, 5, Status::stopped);
}

}  // namespace
}  // namespace thalweg::test
