// Prints the worked examples of the standard texts on the gradient method, beside their known step
// counts.
#include <cmath>
#include <cstdio>
#include <iostream>
#include <thalweg/thalweg.hpp>

namespace {

using namespace thalweg;

struct Example {
  const char* formula;
  std::vector<double> start;
  const char* rule;
  Options options;
  Status status;
  /// Negative where the texts give no count.
  Index steps;
  CustomDirection<double> custom{};
};

std::vector<Example> examples() {
  const Options exact{.step = Step::exact};
  const Options backtracking{.step_size = 2, .armijo = 0.25, .shrink = 0.5};
  const Options newton{.method = Method::newton, .step_size = 1, .armijo = 0.25, .shrink = 0.5};
  const Options three_exact{.step = Step::exact, .max_iterations = 3};
  const char* const bowl = "x^2 + 2*y^2";
  const char* const rosenbrock = "(1-x)^2 + 100*(y-x^2)^2";
  const char* const valley = "1000*x^2 + 40*x*y + y^2";
  const char* const unsymmetric = "4*x^2 + 2*sqrt(2)*x*y + 5*y^2 + 3*x + 6*y + 24";
  const char* const kinked = "if(x >= abs(y), sqrt(x^2 + 3*y^2), (x + 3*abs(y))/2)";
  using enum Status;
  return {
      {bowl, {2, 1}, "exact", exact, converged, 13},
      {bowl, {2, 1}, "constant 0.1", {.step_size = 0.1}, converged, 58},
      {bowl, {2, 1}, "constant 100", {.step_size = 100}, diverged, -1},
      {bowl, {2, 1}, "backtracking", backtracking, converged, 2},
      {"x^2 + y^2/100", {0.01, 1}, "backtracking", backtracking, converged, 201},
      {rosenbrock, {2, 5}, "backtracking", backtracking, converged, 6890},
      {rosenbrock, {-1.2, 1}, "damped Newton", newton, converged, 20},
      {valley, {1, 1000}, "exact", exact, converged, 69},
      {valley, {1, 1000}, "exact, scaled", exact, converged, 19, {.diagonal = {1e-3, 1}}},
      {"(x-4)^4 + (y-3)^2 + 4*(z+5)^4", {4, 2, -1}, "exact", three_exact, max_iterations, 3},
      {"(x^2 + 10*y^2)/2", {10, 1}, "exact", exact, converged, -1},
      {unsymmetric, {0, 0}, "constant 0.16", {.step_size = 0.16}, converged, -1},
      {unsymmetric, {0, 0}, "constant 0.17", {.step_size = 0.17}, diverged, -1},
      {"x^2 - x^3/3", {1}, "constant 0.5", {.step_size = 0.5}, converged, -1},
      {kinked, {3, 1}, "exact", {.step = Step::exact, .max_iterations = 20}, max_iterations, 20},
  };
}

/// Returns whether the run ended as the texts say.
bool show(Example example) {
  Options& options = example.options;
  options.method = options.method == Method::automatic ? Method::steepest : options.method;
  options.atol = 1e-5;
  options.spectrum = true;
  options.history = true;
  std::vector<double>& x = example.start;
  const Result result = minimize({.formula = Formula(example.formula)}, x, options, example.custom);

  std::printf("\n%s, %s\n", example.formula, example.rule);
  for (const Iteration& step : result.history) {
    if (step.number <= 3) {
      std::printf("  step %d: t = %-12.7g |grad f| = %-12.6f f = %.6f\n",
                  static_cast<int>(step.number), step.step_size, step.gradient_norm,
                  step.objective);
    }
  }
  std::printf("  ends at");
  for (const double item : x) {
    std::printf(" %.9g", item);
  }
  std::cout << '\n' << result << '\n';
  return result.status == example.status &&
         (example.steps < 0 || result.iterations == example.steps);
}

bool show_order(const char* name, double (*term)(int), Order expected) {
  std::vector<double> errors;
  for (int k = 1; k <= 9; ++k) {
    errors.push_back(term(k));
  }
  const Order order = observe_convergence(errors).order;
  std::cout << name << " is " << to_string(order) << '\n';
  return order == expected;
}

}  // namespace

int main() try {
  int misses = 0;
  for (const Example& example : examples()) {
    misses += show(example) ? 0 : 1;
  }
  std::cout << '\n';
  misses += show_order("1/k", [](int k) { return 1.0 / k; }, Order::sublinear) ? 0 : 1;
  misses += show_order("0.5^k", [](int k) { return std::pow(0.5, k); }, Order::linear) ? 0 : 1;
  misses += show_order(
                "0.5^(2^k)", [](int k) { return std::pow(0.5, 1 << k); }, Order::quadratic)
                ? 0
                : 1;
  return misses == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
