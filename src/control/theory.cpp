#include "thalweg/theory.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/number_checks.hpp"

namespace thalweg::theory {
namespace {

using detail::at_least;
using detail::positive;
using detail::proper_fraction;

double square(double value) { return value * value; }

void check_constants(double strong_convexity, double lipschitz) {
  at_least("L", lipschitz, positive("m", strong_convexity));
}

/// Returns (c - 1) / (c + 1).
double contraction(double c) { return 1 - 2 / (c + 1); }

double checked_condition(double condition) {
  return at_least("the condition number", condition, 1);
}

double checked_steps(Index steps, int least) {
  return at_least("the number of steps", static_cast<double>(steps), least);
}

/// The logarithm of the rate, which keeps its digits where the rate rounds to 1.
double log_rate(Method method, double condition) {
  const double root = std::sqrt(checked_condition(condition));
  switch (method) {
    case Method::steepest:
      return std::log1p(-2 / (condition + 1));
    case Method::nesterov:
      return std::log1p(-1 / root) / 2;
    case Method::cg:
      return std::log1p(-2 / (root + 1));
    default:
      throw InvalidInput(fmt::format(
          "a rate is known for steepest, nesterov and cg, but not for {}", to_string(method)));
  }
}

}  // namespace

double step_limit(double lipschitz) { return 2 / positive("L", lipschitz); }

double safe_step(double lipschitz) { return 1 / positive("L", lipschitz); }

double best_step(double strong_convexity, double lipschitz) {
  check_constants(strong_convexity, lipschitz);
  return 2 / (strong_convexity + lipschitz);
}

double constant_step_rate(double step, double strong_convexity, double lipschitz) {
  check_constants(strong_convexity, lipschitz);
  positive("the step", step);
  return std::max(std::abs(1 - step * strong_convexity), std::abs(1 - step * lipschitz));
}

double rate(Method method, double condition) { return std::exp(log_rate(method, condition)); }

double predicted_steps(Method method, double condition, double reduction) {
  // After k iterations the error is at most factor * rate^k.
  double factor = 1;
  if (method != Method::steepest) {
    factor = method == Method::cg ? 2 : std::sqrt(2.0);
  }
  const double needed = std::log(proper_fraction("the reduction", reduction) / factor);
  return std::max(1.0, std::ceil(needed / log_rate(method, condition)));
}

double kantorovich_factor(double condition) {
  return square(contraction(checked_condition(condition)));
}

double decrease_constant(double step, double lipschitz) {
  at_least("2 / L", step_limit(lipschitz), positive("the step", step));
  return step * (1 - step * lipschitz / 2);
}

double decrease_exact(double lipschitz) { return safe_step(lipschitz) / 2; }

double decrease_backtracking(double first_step, double armijo, double shrink, double lipschitz) {
  const double accepted = (1 - proper_fraction("armijo", armijo)) * step_limit(lipschitz);
  return armijo * std::min(positive("the first step", first_step),
                           proper_fraction("shrink", shrink) * accepted);
}

double least_gradient_bound(double initial_gap, double decrease, Index steps) {
  return std::sqrt(at_least("the gap", initial_gap, 0) /
                   (positive("M", decrease) * (checked_steps(steps, 0) + 1)));
}

double convex_gap_bound(double initial_distance, double step, Index steps) {
  return square(at_least("the distance", initial_distance, 0)) /
         (2 * checked_steps(steps, 1) * positive("the step", step));
}

double least_backtracking_step(double first_step, double shrink, double lipschitz) {
  return 2 * decrease_backtracking(first_step, 0.5, shrink, lipschitz);
}

double distance_bound(double initial_distance, double step, double strong_convexity,
                      double lipschitz, Index steps) {
  const double best = best_step(strong_convexity, lipschitz);
  at_least("2 / (m + L)", best, positive("the step", step));
  const double factor = std::max(0.0, 1 - step * best * strong_convexity * lipschitz);
  return at_least("the distance", initial_distance, 0) *
         std::pow(factor, checked_steps(steps, 0) / 2);
}

Interval gap_bounds(double gradient_norm, double strong_convexity, double lipschitz) {
  check_constants(strong_convexity, lipschitz);
  const double half_square = square(at_least("the gradient's norm", gradient_norm, 0)) / 2;
  return {half_square / lipschitz, half_square / strong_convexity};
}

double sensitivity_bound(double condition, double relative_change) {
  return checked_condition(condition) * at_least("the change", relative_change, 0);
}

double first_order_lower_bound(double initial_distance, double lipschitz, Index steps) {
  return 3 * positive("L", lipschitz) * square(at_least("the distance", initial_distance, 0)) /
         (32 * square(checked_steps(steps, 0) + 1));
}

}  // namespace thalweg::theory
