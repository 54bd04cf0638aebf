// Minima: each method and step, each source of derivatives, penalties, steering and trouble.
#include <algorithm>
#include <cmath>

#include "problems.hpp"

namespace thalweg::record {
namespace {

using In = std::span<const double>;
using Out = std::span<double>;

template <class T = double>
Outcome minimized(const Objective<T>& objective, const Vector& start, const Options& options = {},
                  const Steering<T>& steering = {}) {
  return run_from<T>(start, [&](VectorView<T> x) {
    return minimize(objective, x, prepared(limited(options, 200, 3)), steering);
  });
}

Objective<double> formula(std::string_view text) { return {.formula = Formula(text)}; }

/// The mean over i of cosh(x[i % n] - i / 16) + (x[i % n] - x[(i + 1) % n])^2, for 24 terms. Every
/// call is reported to asked().
Objective<double> convex_mean() {
  constexpr Index terms = 24;
  const auto add_term = [](In x, Index i, double weight, Out gradient) {
    const std::size_t own = i % x.size();
    const std::size_t next = (i + 1) % x.size();
    const double offset = x[own] - static_cast<double>(i) / 16;
    const double gap = x[own] - x[next];
    gradient[own] += weight * (std::sinh(offset) + 2 * gap);
    gradient[next] -= weight * 2 * gap;
    return weight * (std::cosh(offset) + gap * gap);
  };
  Objective<double> objective{.terms = terms};
  objective.value_and_gradient = [=](In x, Out gradient) {
    asked().add_all(x);
    std::ranges::fill(gradient, 0);
    double value = 0;
    for (Index i = 0; i < terms; ++i) {
      value += add_term(x, i, 1.0 / terms, gradient);
    }
    return value;
  };
  objective.batch_gradient = [=](In x, std::span<const Index> batch, Out gradient) {
    asked().add_all(x);
    std::ranges::fill(gradient, 0);
    for (const Index i : batch) {
      add_term(x, i, 1 / static_cast<double>(batch.size()), gradient);
    }
  };
  return objective;
}

void record_minimize_methods() {
  const Objective<double> valley = formula("100*(y-x^2)^2 + (1-x)^2");
  const Vector b = noise(6, 1);
  const Objective<double> bowl{.quadratic = Quadratic<double>{chain(6, 2.5).csr(), b, 1}};
  for (const Method method : general_methods) {
    const std::string_view name = to_string(method);
    for (const Step step : named_steps) {
      const Options options{.method = method, .step = step};
      if (on_cpu() || step == Step::automatic || method == Method::steepest) {
        record({"minimize", "valley", name, to_string(step)},
               [&] { return minimized(valley, {-1.2, 1}, options); });
      }
      if (on_cpu()) {
        record({"minimize", "mean", name, to_string(step)},
               [&] { return minimized(convex_mean(), noise(4, 1), options); });
      }
    }
    record({"minimize", "quadratic", name},
           [&] { return minimized(bowl, Vector(6), {.method = method}); });
    record({"minimize", "float", name}, [&] {
      return minimized<float>({.formula = valley.formula}, {-1.2, 1}, {.method = method});
    });
    record({"minimize", "jacobi", name}, [&] {
      return minimized(valley, {-1.2, 1},
                       {.method = method, .preconditioner = Preconditioner::jacobi});
    });
  }
  std::vector<Variant> variants = endings();
  variants.insert(
      variants.end(),
      {{"ftol", {.ftol = 1e-3}},
       {"ftol-relative", {.ftol_relative = 1e-3}},
       {"ftol-guarded", {.ftol_guarded = 1e-3}},
       {"xtol", {.xtol = 1e-2}},
       {"xtol-relative", {.xtol_relative = 1e-2}},
       {"xtol-guarded", {.xtol_guarded = 1e-2}},
       {"floor", {.rtol = 0}},
       {"spectrum", {.spectrum = true}},
       {"pairs", {.pairs = 1}},
       {"armijo", {.armijo = 0.3, .curvature = 0.4}},
       {"shrink", {.method = Method::steepest, .step_size = 9, .shrink = 0.8}},
       {"long-step", {.method = Method::steepest, .step_size = 9}},
       {"normalize", {.method = Method::subgradient, .decay = 1, .normalize = true}},
       {"known-ends", {.method = Method::nesterov, .lipschitz = 4, .strong_convexity = 0.2}},
       {"step-rule",
        {.step_rule = [](const SearchLine& line) { return 1 / (1 + std::abs(line.slope_at(1))); }}},
       {"stochastic", {.method = Method::stochastic}},
       {"stochastic-seed",
        {.method = Method::stochastic, .step_size = 0.1, .batch_size = 5, .seed = 7}}});
  for (const Variant& variant : variants) {
    record({"minimize", variant.name},
           [&] { return minimized(convex_mean(), noise(4, 1), variant.options); });
  }
}

void record_derivatives() {
  const Objective<double> whole = autodiff([](auto x) {
    auto sum = x[0] * 0;
    for (std::size_t i = 0; i + 1 < x.size(); ++i) {
      sum += 4 * (x[i + 1] - x[i] * x[i]) * (x[i + 1] - x[i] * x[i]) + (1 - x[i]) * (1 - x[i]);
    }
    return sum;
  });
  const auto gradient = [&](In x, Out g) { whole.value_and_gradient(x, g); };
  const auto hessian = [&](In x, Out matrix) {
    for (std::size_t j = 0; j < x.size(); ++j) {
      Vector unit(x.size());
      unit[j] = 1;
      whole.hessian_product(x, unit, matrix.subspan(j * x.size(), x.size()));
    }
  };
  const auto diagonal = [](In, Out items) { std::ranges::fill(items, 20); };
  const std::vector<std::pair<std::string, Objective<double>>> objectives{
      {"autodiff", whole},
      {"value", {.value = whole.value}},
      {"gradient", {.value = whole.value, .gradient = gradient}},
      {"hessian",
       {.value = whole.value,
        .gradient = gradient,
        .hessian = hessian,
        .hessian_diagonal = diagonal}}};
  for (const auto& source : objectives) {
    for (const Method method : {Method::lbfgs, Method::newton}) {
      record({"minimize", source.first, to_string(method)}, [&] {
        return minimized(source.second, noise(3, 1),
                         {.method = method, .preconditioner = Preconditioner::jacobi});
      });
    }
    record({"check-gradient", source.first}, [&] {
      const GradientCheck check = check_gradient(source.second, noise(3, 1), prepared({}));
      return Outcome{(check.passed ? "passed " : "failed ") +
                     Hash().add(check.given).add(check.differenced).hex()};
    });
  }
  // Beyond 100 variables, Newton's equations are solved by conjugate gradients.
  for (const bool is_convex : {true, false}) {
    record({"minimize", "inner-solve", is_convex ? "convex" : "indefinite"}, [&] {
      const Vector b = noise(120, 1);
      const Objective<double> large{.quadratic =
                                        Quadratic<double>{chain(120, is_convex ? 4 : 1).csr(), b}};
      return minimized(large, Vector(120), limited({.method = Method::newton}, 50, 1));
    });
  }
}

void record_penalties() {
  const auto onto_ball = [](Out x, double) {
    const double length = std::max(1.0, std::hypot(x[0], x[1]));
    x[0] /= length;
    x[1] /= length;
    return 0.0;
  };
  const std::vector<std::pair<std::string, Penalty<double>>> penalties{
      {"l1", {.l1 = 0.15}},
      {"box", {.lower = {0.8}, .upper = {2}}},
      {"both", {.l1 = 0.1, .lower = {-HUGE_VAL, 0, 0.9, -1}, .upper = {0.2, 1, 1, HUGE_VAL}}},
      {"own", {.proximal = onto_ball}}};
  std::vector<Variant> variants{
      {"fista", {}},
      {"stochastic", {.method = Method::stochastic}},
      {"proximal", {.method = Method::proximal}},
      {"constant", {.step = Step::constant}},
      {"bb", {.method = Method::proximal, .step = Step::barzilai_borwein}},
      {"subgradient", {.method = Method::subgradient}}};
  variants.resize(on_cpu() ? variants.size() : 2);
  const Vector b = noise(4, 2);
  for (const auto& penalty : penalties) {
    Objective<double> objective = convex_mean();
    objective.penalty = penalty.second;
    for (const Variant& variant : variants) {
      record({"penalty", penalty.first, variant.name},
             [&] { return minimized(objective, noise(4, 1), variant.options); });
    }
    record({"penalty", penalty.first, "quadratic"}, [&] {
      return minimized<double>(
          {.quadratic = Quadratic<double>{chain(4, 2).dense(), b}, .penalty = penalty.second},
          Vector(4));
    });
  }
}

void record_steering() {
  const auto times = [](double factor) {
    return [factor](In x, In v, Out out) {
      for (std::size_t i = 0; i < v.size(); ++i) {
        out[i] = factor * v[i] / (1 + x[i] * x[i]);
      }
    };
  };
  const std::vector<std::pair<std::string, Steering<double>>> steerings{
      {"diagonal", {.diagonal = {1, 2, 0.5, 3}}},
      {"matrix", {.matrix = chain(4, 3).csr()}},
      {"scale", {.scale = times(1)}},
      {"negative-scale", {.scale = times(-1)}},
      {"direction", {.direction = times(-1)}},
      {"uphill", {.direction = times(1)}}};
  for (const auto& steering : steerings) {
    for (const Method method :
         {Method::automatic, Method::steepest, Method::cg, Method::nesterov, Method::newton}) {
      if (on_cpu() || method == Method::automatic) {
        record({"steering", steering.first, to_string(method)}, [&] {
          return minimized(convex_mean(), noise(4, 1), {.method = method}, steering.second);
        });
      }
    }
  }
}

void record_trouble() {
  const std::vector<std::pair<std::string, Vector>> tasks{{"x + 2*y", {0, 0}},
                                                          {"x^2 - y^2", {1, 0}},
                                                          {"x^2 - y^2 + y^4", {1, 0.01}},
                                                          {"-exp(x)", {0}},
                                                          {"abs(x) + 3*abs(y)", {1, 0.7}},
                                                          {"x - log(x)", {30}},
                                                          {"sqrt(x)", {-1}},
                                                          {"sqrt(x) + x", {1}},
                                                          {"cosh(x)", {60}},
                                                          {"(x-1)^2", {1}},
                                                          {"x^4", {1}},
                                                          {"1e20 + (x-1)^2", {5}},
                                                          {"1e-200*(x-3)^2", {0}},
                                                          {"exp(-x)", {0}}};
  for (const auto& task : tasks) {
    for (const Method method :
         {Method::lbfgs, Method::steepest, Method::cg, Method::nesterov, Method::newton}) {
      if (on_cpu() || method == Method::lbfgs) {
        record({"trouble", task.first, to_string(method)}, [&] {
          return minimized(formula(task.first), task.second,
                           {.method = method, .spectrum = on_cpu()});
        });
      }
    }
  }
  record({"trouble", "wrong-gradient"}, [] {
    return minimized<double>(
        {.value = [](In x) { return x[0] * x[0]; }, .gradient = [](In x, Out g) { g[0] = -x[0]; }},
        {1});
  });
}

}  // namespace

void record_minima() {
  record_minimize_methods();
  record_derivatives();
  record_penalties();
  record_steering();
  record_trouble();
}

}  // namespace thalweg::record
