// Functions to minimise, and a fixture that knows the methods.
#pragma once

#include <cmath>
#include <numeric>

#include "gpusim/control.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

using In = std::span<const double>;
using Out = std::span<double>;

inline double dot(In a, In b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }
inline double norm(In a) { return std::sqrt(dot(a, a)); }

inline Vector difference(Vector a, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    a[i] -= b[i];
  }
  return a;
}

/// Minimises in T.
template <class T>
Solution minimize_from(const Objective<T>& objective, const Vector& start, const Options& options,
                       const CustomDirection<T>& custom = {}) {
  std::vector<T> x = converted<T>(start);
  Result result = minimize(objective, x, options, custom);
  return {std::move(result), converted<double>(x)};
}

/// Its variables are x, y and z, as far as `start` goes.
template <class T = double>
Solution minimize_text(std::string_view text, const Vector& start, const Options& options) {
  std::vector<std::string> names{"x", "y", "z"};
  names.resize(start.size());
  return minimize_from<T>({.formula = Formula(text, names)}, start, options);
}

inline constexpr std::string_view rosenbrock_text = "100*(y-x^2)^2 + (1-x)^2";

/// The sum of Rosenbrock's function over pairs of items, with a gradient worked out by hand.
inline Objective<double> rosenbrock() {
  return {.value_and_gradient = [](In x, Out gradient) {
    double value = 0;
    for (std::size_t i = 0; i < x.size(); i += 2) {
      const double across = x[i + 1] - x[i] * x[i];
      value += 100 * across * across + (1 - x[i]) * (1 - x[i]);
      gradient[i] = -400 * across * x[i] - 2 * (1 - x[i]);
      gradient[i + 1] = 200 * across;
    }
    return value;
  }};
}

/// The start and every iterate of a run, with its result.
struct Trace : Solution {
  std::vector<Vector> iterates;
};

inline Trace trace(const Objective<double>& objective, const Vector& start, Options options,
                   const CustomDirection<double>& custom = {}) {
  std::vector<Vector> iterates{start};
  options.history = true;
  options.callback = [&](const Progress& progress) {
    iterates.push_back(progress.x());
    return Action::proceed;
  };
  Solution solution = minimize_from(objective, start, options, custom);
  return {std::move(solution), std::move(iterates)};
}

/// Under the simulator a step takes milliseconds, so the longest runs are left to real devices.
inline bool is_simulated(Device device) {
  return device != Device::cpu() && gpusim::control() != nullptr;
}

struct Pairing {
  Method method;
  Step step;
};

/// Every method with every step rule that searches, or adapts to f.
inline std::vector<Pairing> adaptive_pairings() {
  std::vector<Pairing> all{{Method::steepest, Step::barzilai_borwein},
                           {Method::proximal, Step::barzilai_borwein},
                           {Method::proximal, Step::backtracking},
                           {Method::fista, Step::backtracking}};
  for (const Method method :
       {Method::steepest, Method::cg, Method::nesterov, Method::lbfgs, Method::newton}) {
    for (const Step step : {Step::exact, Step::backtracking, Step::wolfe, Step::strong_wolfe}) {
      all.push_back({method, step});
    }
  }
  return all;
}

/// Those, and every fixed step that converges at a linear rate.
inline std::vector<Pairing> all_pairings() {
  std::vector<Pairing> all = adaptive_pairings();
  for (const Method method : {Method::steepest, Method::nesterov, Method::lbfgs, Method::newton,
                              Method::proximal, Method::fista, Method::subgradient}) {
    all.push_back({method, Step::constant});
  }
  all.push_back({Method::steepest, Step::best_constant});
  all.push_back({Method::proximal, Step::best_constant});
  return all;
}

/// Calls test(options) for each.
template <class Test>
void with_each(const std::vector<Pairing>& pairings, Options options, const Test& test) {
  for (const auto& [method, step] : pairings) {
    SCOPED_TRACE(testing::Message() << to_string(method) << ", " << to_string(step));
    options.method = method;
    options.step = step;
    test(options);
  }
}

}  // namespace thalweg::test
