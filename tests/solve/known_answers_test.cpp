// Worked examples of the standard texts, step for step. The figures were recomputed in NumPy.
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

const Options textbook_backtracking{.step_size = 2, .armijo = 0.25, .shrink = 0.5};

Trace follow(const Objective<double>& objective, const Vector& start, Options options,
             const CustomDirection<double>& custom = {}) {
  options.method = options.method == Method::automatic ? Method::steepest : options.method;
  options.atol = 1e-5;
  return trace(objective, start, options, custom);
}

Objective<double> formula(std::string_view text) { return {.formula = Formula(text)}; }

/// x'Hx/2, both as a matrix and as a formula.
std::vector<Objective<double>> quadratic_forms(const std::vector<Vector>& hessian,
                                               std::string_view text) {
  return {{.quadratic = {{from_rows(hessian).csr()}}}, formula(text)};
}

std::vector<Objective<double>> bowls() { return quadratic_forms({{2, 0}, {0, 4}}, "x^2 + 2*y^2"); }

void expect_step(const Trace& run, int step, double gradient_norm, double objective) {
  ASSERT_GT(run.result.history.size(), step);
  EXPECT_NEAR(run.result.history[step].gradient_norm, gradient_norm, 1e-6);
  EXPECT_NEAR(run.result.history[step].objective, objective, 1e-6);
}

void expect_converged_after(const Trace& run, Index steps) {
  EXPECT_EQ(run.result.status, Status::converged);
  EXPECT_EQ(run.result.iterations, steps);
}

TEST_P(OnDevice, TheBowlTakes13ExactSteps) {
  for (const auto& bowl : bowls()) {
    const Trace run = follow(bowl, {2, 1}, on_device({.step = Step::exact}));
    expect_converged_after(run, 13);
    expect_step(run, 1, 1.885618, 0.666667);
    expect_step(run, 2, 0.628539, 0.074074);
    EXPECT_THAT(run.x, is_near({1.25445095e-6, -6.27225474e-7}, 1e-14));
  }
}

TEST_P(OnDevice, TheBowlTakes58ConstantSteps) {
  for (const auto& bowl : bowls()) {
    const Trace run = follow(bowl, {2, 1}, on_device({.step_size = 0.1}));
    expect_converged_after(run, 58);
    expect_step(run, 1, 4, 3.28);
    expect_step(run, 2, 2.937210, 1.8976);
    EXPECT_NEAR(run.x[0], 4.78904857e-6, 1e-14);
    EXPECT_NEAR(run.x[1], 1.35760217e-13, 1e-21);
  }
}

TEST_P(OnDevice, AConstantStepOf100DivergesAndSaysSo) {
  for (const auto& bowl : bowls()) {
    const Trace run = follow(bowl, {2, 1}, on_device({.step_size = 100}));
    EXPECT_EQ(run.result.status, Status::diverged);
    EXPECT_THAT(run.result.message, HasSubstr("diverges"));
    EXPECT_THAT(run.x, ElementsAre(2, 1));
  }
}

TEST_P(OnDevice, BacktrackingRejectsAnExactTieAndTakesTwoSteps) {
  for (const auto& bowl : bowls()) {
    const Trace run = follow(bowl, {2, 1}, on_device(textbook_backtracking));
    expect_converged_after(run, 2);
    expect_step(run, 1, 2, 1);
    expect_step(run, 2, 0, 0);
    EXPECT_EQ(run.result.history[1].step_size, 0.25);
  }
}

TEST_P(OnDevice, AFlatBowlTakes201BacktrackingSteps) {
  for (const auto& bowl : quadratic_forms({{2, 0}, {0, 0.02}}, "x^2 + y^2/100")) {
    const Trace run = follow(bowl, {0.01, 1}, on_device(textbook_backtracking));
    expect_converged_after(run, 201);
    expect_step(run, 1, 0.028003, 0.009704);
    EXPECT_THAT(run.x, is_near({0, 0.00049166}, 1e-8));
  }
}

TEST_P(OnDevice, RosenbrockTakes6890BacktrackingSteps) {
  const Trace run = follow({.formula = Formula(rosenbrock_text, {"x", "y"})}, {2, 5},
                           on_device(textbook_backtracking));
  expect_converged_after(run, 6890);
  expect_step(run, 1, 118.254478, 3.221022);
  expect_step(run, 2, 0.723051, 1.496586);
}

TEST_P(OnDevice, RosenbrocksHessianIsIllConditionedAtTheEndAndIndefiniteAtTheStart) {
  const Options look = on_device({.max_iterations = 0, .spectrum = true});
  const auto at = [&](const Vector& x) {
    return minimize_text(rosenbrock_text, x, look).result.spectrum.value_or(Spectrum{});
  };
  EXPECT_NEAR(at({1, 1}).condition(), 2508.01, 0.01);
  EXPECT_LT(at({2, 5}).min, 0);
  EXPECT_GT(at({2, 5}).max, 0);
}

TEST_P(OnDevice, RosenbrockTakes20DampedNewtonSteps) {
  const Trace run =
      follow({.formula = Formula(rosenbrock_text, {"x", "y"})}, {-1.2, 1},
             on_device({.method = Method::newton, .step_size = 1, .armijo = 0.25, .shrink = 0.5}));
  expect_converged_after(run, 20);
  expect_step(run, 1, 4.639426, 4.731884);
}

TEST_P(OnDevice, ADiagonalScalingShortens69StepsTo19) {
  for (const auto& valley : quadratic_forms({{2000, 40}, {40, 2}}, "1000*x^2 + 40*x*y + y^2")) {
    const Options exact = on_device({.step = Step::exact});
    expect_converged_after(follow(valley, {1, 1000}, exact), 69);
    expect_converged_after(follow(valley, {1, 1000}, exact, {.diagonal = {1e-3, 1}}), 19);
  }
}

TEST_P(OnDevice, TheSecantSearchFindsTheQuarticsExactSteps) {
  const Trace run = follow(formula("(x-4)^4 + (y-3)^2 + 4*(z+5)^4"), {4, 2, -1},
                           on_device({.step = Step::exact, .max_iterations = 3}));
  ASSERT_EQ(run.result.iterations, 3);
  EXPECT_NEAR(run.result.history[1].step_size, 3.967123e-3, 1e-9);
  EXPECT_NEAR(run.result.history[2].step_size, 0.500002, 1e-6);
  EXPECT_NEAR(run.result.history[3].step_size, 16.28767, 1e-5);
  EXPECT_THAT(run.x, is_near({4, 2.999891, -5.002983}, 1e-6));
}

TEST_P(OnDevice, TheWorstStartAttainsKantorovichsRate) {
  for (const double gamma : {3.0, 10.0}) {
    const Trace run = follow({.quadratic = {{from_rows({{1, 0}, {0, gamma}}).csr()}}}, {gamma, 1},
                             on_device({.step = Step::exact, .spectrum = true}));
    const double rate = (gamma - 1) / (gamma + 1);
    for (std::size_t k = 0; k < run.iterates.size(); ++k) {
      EXPECT_NEAR(norm(run.iterates[k]) / norm(run.iterates[0]), std::pow(rate, k), 1e-12);
    }
    EXPECT_EQ(run.result.observed.order, Order::linear);
    EXPECT_NEAR(run.result.observed.rate.value_or(0), rate, 1e-6);
    EXPECT_NEAR(run.result.predicted.rate.value_or(0), rate, 1e-6);
  }
}

TEST_P(OnDevice, AnUnsymmetricFormIsMinimisedThroughItsSymmetricPart) {
  // x'Qx + (3, 6)'x + 24 has A = Q + Q' and b = -(3, 6).
  const Vector twice_q{8, 4 * std::sqrt(2.0), 0, 10};
  const Vector b{-3, -6};
  const Dense<double> unsymmetric{2, 2, twice_q};
  EXPECT_THAT(error_of([&] { follow({.quadratic = {{unsymmetric, b}}}, {0, 0}, on_device()); }),
              HasSubstr("not symmetric"));

  const Quadratic<double> quadratic{symmetric_part(unsymmetric), b, 24};
  const Spectrum spectrum = estimate_spectrum(quadratic.matrix, on_device());
  EXPECT_NEAR(spectrum.min, 6, 1e-5);
  EXPECT_NEAR(spectrum.max, 12, 1e-5);
  EXPECT_NEAR(theory::step_limit(spectrum.max), 1.0 / 6, 1e-6);
  const Trace run = follow({.quadratic = quadratic}, {7, -3}, on_device({.step_size = 0.16}));
  EXPECT_EQ(run.result.status, Status::converged);
  EXPECT_THAT(run.x, is_near({-0.18096441, -0.54881554}, 2e-6));
  EXPECT_NEAR(run.result.objective, 22.0821068, 1e-7);
  EXPECT_EQ(follow({.quadratic = quadratic}, {7, -3}, on_device({.step_size = 0.17})).result.status,
            Status::diverged);
}

TEST_P(OnDevice, AStepOfOneHalfConvergesQuadraticallyOnTheCubic) {
  const Trace run = follow(formula("x^2 - x^3/3"), {1}, on_device({.step_size = 0.5}));
  ASSERT_GT(run.iterates.size(), 3);
  EXPECT_NEAR(run.iterates[1][0], 0.5, 1e-15);
  EXPECT_NEAR(run.iterates[2][0], 0.125, 1e-15);
  EXPECT_NEAR(run.iterates[3][0], 0.0078125, 1e-15);
  EXPECT_EQ(run.result.observed.order, Order::quadratic);
  EXPECT_NEAR(run.result.observed.exponent.value_or(0), 2, 0.01);
}

TEST_P(OnDevice, ExactStepsIntoAKinkAreNeverConverged) {
  const Objective<double> kinked{
      .formula = Formula("if(abs(y) <= x, sqrt(x^2 + 3*y^2), (x + 3*abs(y))/2)", {"x", "y"})};
  const Trace run = follow(kinked, {3, 1}, on_device({.step = Step::exact, .max_iterations = 12}));
  ASSERT_EQ(run.iterates.size(), 13);
  EXPECT_THAT(run.iterates[1], is_near({1.5, -0.5}, 1e-9));
  EXPECT_THAT(run.iterates[2], is_near({0.75, 0.25}, 1e-9));
  EXPECT_THAT(run.x, is_near({0, 0}, 1e-3));
  for (const Iteration& step : run.result.history) {
    EXPECT_NEAR(step.gradient_norm, 1.224745, 1e-6);
  }
  const Options unlimited = on_device({.method = Method::steepest,
                                       .step = Step::exact,
                                       .max_iterations = is_simulated(GetParam()) ? 60 : 10000});
  EXPECT_NE(minimize_from(kinked, {3, 1}, unlimited).result.status, Status::converged);
}

}  // namespace
}  // namespace thalweg::test
