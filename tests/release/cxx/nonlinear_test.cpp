// Minima, fits, formulas and automatic derivatives, as they were released.
#include <algorithm>
#include <cmath>

#include "support.hpp"

namespace thalweg::release {
namespace {

using Point = std::span<const double>;
using Output = std::span<double>;

/// Its least value is 0, at (1, -2).
double bowl(Point x) { return std::pow(x[0] - 1, 2) + 2 * std::pow(x[1] + 2, 2); }

void bowl_gradient(Point x, Output gradient) {
  gradient[0] = 2 * (x[0] - 1);
  gradient[1] = 4 * (x[1] + 2);
}

const Objective<> plain_bowl{.value = bowl, .gradient = bowl_gradient};

/// Long runs stay on the CPU, since the simulator is slow.
Vector minimum_of(const Objective<>& objective, Options options = {},
                  const Steering<>& steering = {}) {
  Vector x(2);
  options.device = Device::cpu();
  minimize(objective, x, options, steering);
  return x;
}

TEST(Minimize, FindsTheMinimumOfAFormula) {
  Vector x(2);
  const Result result = minimize({.formula = Formula("(x-1)^2 + 2*(y+2)^2 + 7")}, x, here());
  EXPECT_TRUE(result.converged());
  EXPECT_THAT(x, is_near({1, -2}));
  EXPECT_EQ(result.task, Task::minimize);
  EXPECT_NEAR(result.objective, 7, 1e-9);
  EXPECT_GT(result.evaluations.gradients, 0);

  std::vector<float> single(1);
  minimize(Objective<float>{.formula = Formula("(x-3)^2")}, single);
  EXPECT_THAT(single, is_near({3}, 1e-3));
}

TEST(Minimize, TakesEveryFormOfObjective) {
  const auto both = [](Point x, Output gradient) {
    bowl_gradient(x, gradient);
    return bowl(x);
  };
  EXPECT_THAT(minimum_of({bowl}), is_near({1, -2}));
  EXPECT_THAT(minimum_of({.value_and_gradient = both}), is_near({1, -2}));
  EXPECT_THAT(minimum_of(autodiff([](auto x) { return (x[0] - 1) * (x[0] - 1) + cosh(x[1] + 2); })),
              is_near({1, -2}));
  const Vector hessian{2, 0, 0, 4};
  const Vector b{2, -8};
  EXPECT_THAT(minimum_of({.quadratic = Quadratic<>{Dense<double>{2, 2, hessian}, b, 9}}),
              is_near({1, -2}));

  // One step is enough, if the second derivatives are used.
  Objective<> curved = plain_bowl;
  curved.hessian = [&](Point, Output all) { std::ranges::copy(hessian, all.begin()); };
  curved.hessian_diagonal = [](Point, Output own) { std::ranges::copy(Vector{2, 4}, own.begin()); };
  curved.hessian_product = [](Point, Point v, Output product) {
    std::ranges::copy(Vector{2 * v[0], 4 * v[1]}, product.begin());
  };
  EXPECT_THAT(minimum_of(curved, {.method = Method::newton, .max_iterations = 1}),
              is_near({1, -2}));
  EXPECT_THAT(minimum_of(curved, {.method = Method::steepest,
                                  .step_size = 1,
                                  .preconditioner = Preconditioner::jacobi,
                                  .max_iterations = 1}),
              is_near({1, -2}));

  Objective<> mean = plain_bowl;
  mean.terms = 4;
  mean.batch_gradient = [](Point x, std::span<const Index> batch, Output gradient) {
    EXPECT_EQ(batch.size(), 2U);
    bowl_gradient(x, gradient);
  };
  EXPECT_THAT(
      minimum_of(mean,
                 {.method = Method::stochastic, .step_size = 0.2, .batch_size = 2, .seed = 1}),
      is_near({1, -2}));
}

TEST(Minimize, TakesEveryMethodAndEveryStep) {
  for (const Method method :
       {Method::steepest, Method::cg, Method::nesterov, Method::lbfgs, Method::newton,
        Method::proximal, Method::fista, Method::subgradient}) {
    EXPECT_THAT(minimum_of(plain_bowl, {.method = method}), is_near({1, -2}, 1e-4))
        << to_string(method);
  }
  for (const Step step :
       {Step::exact, Step::constant, Step::best_constant, Step::diminishing, Step::backtracking,
        Step::wolfe, Step::strong_wolfe, Step::barzilai_borwein}) {
    EXPECT_THAT(minimum_of(plain_bowl, {Method::steepest, step}), is_near({1, -2}, 1e-4))
        << to_string(step);
  }
  const auto rule = [](const SearchLine& line) {
    EXPECT_EQ(line.number, 1);
    EXPECT_DOUBLE_EQ(line.value, 9);
    EXPECT_DOUBLE_EQ(line.slope, -68);
    EXPECT_DOUBLE_EQ(line.value_at(0.25), 0.25);
    EXPECT_DOUBLE_EQ(line.slope_at(0.25), -2);
    return 0.25;
  };
  EXPECT_THAT(
      minimum_of(plain_bowl, {.method = Method::steepest, .step_rule = rule, .max_iterations = 1}),
      is_near({0.5, -2}));
}

TEST(Minimize, TakesEveryPenalty) {
  const auto with = [](const Penalty<>& penalty) {
    return minimum_of({.value = bowl, .gradient = bowl_gradient, .penalty = penalty});
  };
  EXPECT_THAT(with({.l1 = 1}), is_near({0.5, -1.75}));
  EXPECT_THAT(with({.lower = {-1}, .upper = {0.5, 9}}), is_near({0.5, -1}));
  const auto onto_axis = [](Output x, double /*t*/) { return x[1] = 0; };
  EXPECT_THAT(with({.proximal = onto_axis}), is_near({1, 0}));
}

TEST(Minimize, TakesEverySteering) {
  // Each is the inverse of the Hessian, so a unit step is enough.
  const Vector inverse{0.5, 0, 0, 0.25};
  const auto times = [](double sign) {
    return [sign](Point, Point v, Output out) {
      std::ranges::copy(Vector{sign * v[0] / 2, sign * v[1] / 4}, out.begin());
    };
  };
  Options one_step{.method = Method::steepest, .step_size = 1, .max_iterations = 1};
  for (const Steering<>& steering :
       {Steering<>{.diagonal = {0.5, 0.25}}, Steering<>{.matrix = Dense<double>{2, 2, inverse}},
        Steering<>{.scale = times(1)}}) {
    EXPECT_THAT(minimum_of(plain_bowl, one_step, steering), is_near({1, -2}));
  }
  one_step.method = Method::automatic;
  EXPECT_THAT(minimum_of(plain_bowl, one_step, {.direction = times(-1)}), is_near({1, -2}));
}

TEST(CheckGradient, FindsTheItemThatIsWrong) {
  EXPECT_TRUE(check_gradient(plain_bowl, Vector{3, 4}).passed);
  const auto wrong = [](Point, Output gradient) { std::ranges::fill(gradient, 4); };
  const GradientCheck check =
      check_gradient({.value = bowl, .gradient = wrong}, Vector{3, 4}, here(), 2);
  EXPECT_FALSE(check.passed);
  EXPECT_EQ(check.item, 1);
  EXPECT_EQ(check.given, 4);
  EXPECT_NEAR(check.differenced, 24, 1e-4);
  EXPECT_TRUE(
      check_gradient(autodiff<float>([](auto x) { return x[0] * x[0]; }), std::vector<float>{3})
          .passed);
}

TEST(Formula, GivesItsValueAndItsDerivatives) {
  const Formula formula("y^2*x");
  EXPECT_THAT(formula.variables(), ElementsAre("y", "x"));
  EXPECT_EQ(formula.value(Vector{3, 2}), 18);
  EXPECT_THAT(formula.gradient(Vector{3, 2}), ElementsAre(12, 9));
  EXPECT_THAT(formula.hessian_product(Vector{3, 2}, Vector{1, 0}), ElementsAre(4, 6));
  EXPECT_EQ(Formula("y^2*x", {"x", "y"}).value(Vector{3, 2}), 12);
  EXPECT_THROW(Formula("x +"), InvalidInput);
}

TEST(Fit, FindsTheParametersOfAModel) {
  const Table table{{{"t", {0, 1, 2, 3}}, {"y", {8, 4, 2, 1}}}};
  const Model model("y = a*exp(-k*t)", table, {"a", "k"});
  EXPECT_THAT(model.parameters(), ElementsAre("a", "k"));
  EXPECT_EQ(model.rows(), 4);
  EXPECT_EQ(model.part(1, 2).rows(), 2);
  for (const Method method : {Method::lm, Method::gauss_newton}) {
    Vector x{7, 0.6};
    const Result result = fit({.model = model}, x, here({.method = method}));
    EXPECT_THAT(x, is_near({8, std::log(2)}));
    EXPECT_EQ(result.task, Task::fit);
    EXPECT_EQ(result.rank, 2);
  }
  std::vector<float> single{7, 0.6F};
  fit(Residuals<float>{.model = model}, single);
  EXPECT_THAT(single, is_near({8, std::log(2)}, 1e-3));
}

TEST(Fit, TakesFunctionsAndBounds) {
  const auto line = [](auto x, auto r) {
    for (int t = 0; t < 3; ++t) {
      r[t] = x[0] + x[1] * t - (t == 0 ? 6 : 0);
    }
  };
  const auto answer = [](const Residuals<>& residuals) {
    Vector x(2);
    fit(residuals, x);
    return x;
  };
  const Vector slopes{1, 0, 1, 1, 1, 2};
  const auto jacobian = [&](Point) -> Matrix<double> { return Dense<double>{3, 2, slopes}; };
  EXPECT_THAT(answer({3, line}), is_near({5, -3}));
  EXPECT_THAT(answer(autodiff(3, line)), is_near({5, -3}));
  EXPECT_THAT(
      answer({.count = 3, .evaluate = line, .jacobian = jacobian, .lower = {-1}, .upper = {9, 9}}),
      is_near({3, -1}));
}

/// The function is taken in double and in Dual, and the slope is compared with a difference.
#define EXPECT_DIFFERENTIATED(expression) \
  expect_differentiated(#expression, [](auto x) { return expression; })

template <class Function>
void expect_differentiated(const char* name, const Function& function) {
  Dual<double, 1> x = 0.3;
  x.slope[0] = 1;
  EXPECT_NEAR(function(x).value, function(0.3), 1e-14) << name;
  EXPECT_NEAR(function(x).slope[0], (function(0.3 + 1e-6) - function(0.3 - 1e-6)) / 2e-6, 1e-7)
      << name;
}

THALWEG_HOST_DEVICE Dual<double, 2> compounded(Dual<double, 2> x) {
  return (((x += 1) *= 4) -= 2) /= 2;
}

TEST(Dual, CarriesDerivativesThroughEveryFunction) {
  using std::abs;
  EXPECT_DIFFERENTIATED(+x * (1 - x) / (x + 2) - (-x));
  EXPECT_DIFFERENTIATED(abs(-x) + fabs(x) + fmin(x, 2 * x) + fmax(x, 3 * x));
  EXPECT_DIFFERENTIATED(sqrt(x) + cbrt(x) + hypot(x, 2) + pow(x, x));
  EXPECT_DIFFERENTIATED(exp(x) + expm1(x) + erf(x));
  EXPECT_DIFFERENTIATED(log(x) + log1p(x) + log2(x) + log10(x));
  EXPECT_DIFFERENTIATED(sin(x) + cos(x) + tan(x));
  EXPECT_DIFFERENTIATED(asin(x) + 2 * acos(x) + atan(x) + atan2(x, 2));
  EXPECT_DIFFERENTIATED(sinh(x) + cosh(x) + tanh(x));
  const Dual<double, 2> three = compounded(1);
  EXPECT_TRUE(three == 3 && three != 2 && three < 4 && three <= 3 && three > 2 && three >= 3);
  EXPECT_TRUE(is_nothing(three - 3));
}

}  // namespace
}  // namespace thalweg::release
