// Convergence theory as functions.
//
// L and m are the Lipschitz constant of the gradient and the constant of strong convexity: for a
// quadratic, the largest and smallest eigenvalue. The condition number is L / m, f* is the least
// value and x* the minimiser. An argument for which a theorem does not hold throws InvalidInput.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "thalweg/options.hpp"

namespace thalweg {

/// `unknown` means that there is too little to go on, or no convergence.
enum class Order { unknown, sublinear, linear, superlinear, quadratic };

std::string_view to_string(Order order);

/// How a sequence e falls to zero: e[k+1] is about rate * e[k]^exponent.
struct Convergence {
  Order order = Order::unknown;
  std::optional<double> exponent{};
  /// Given for linear convergence only.
  std::optional<double> rate{};
};

/// Judges a sequence of errors by its later part. It ends at the first item that is not above 0.
Convergence observe_convergence(std::span<const double> errors);

namespace theory {

/// 2 / L. On a quadratic, a constant step converges from every start exactly when it is below this.
double step_limit(double lipschitz);

/// 1 / L, the constant step with the largest guaranteed decrease.
double safe_step(double lipschitz);

/// 2 / (m + L), the constant step with the best rate.
double best_step(double strong_convexity, double lipschitz);

/// max(|1 - t m|, |1 - t L|): what a constant step t multiplies a quadratic's error by, at worst.
double constant_step_rate(double step, double strong_convexity, double lipschitz);

/// What a step of `steepest` (exact, or the best constant), `nesterov` or `cg` multiplies the error
/// by in the long run, at worst. The error is sqrt(f - f*).
double rate(Method method, double condition);

/// The steps after which one of those methods has surely multiplied that error by `reduction`.
double predicted_steps(Method method, double condition, double reduction);

/// ((k - 1) / (k + 1))^2 for condition number k: exact steepest descent multiplies a quadratic's
/// f - f* by at most this each step (Kantorovich).
double kantorovich_factor(double condition);

/// The M for which each step along -grad f lowers f by at least M ||grad f||^2.
double decrease_constant(double step, double lipschitz);
double decrease_exact(double lipschitz);
double decrease_backtracking(double first_step, double armijo, double shrink, double lipschitz);

/// A bound on the least ||grad f|| over steps 0 to `steps`, from f(x0) - f* and that M.
double least_gradient_bound(double initial_gap, double decrease, Index steps);

/// A bound on a convex f - f* after `steps` >= 1 steps of t <= 1 / L, from ||x0 - x*||.
double convex_gap_bound(double initial_distance, double step, Index steps);

/// min(first_step, shrink / L): the t for which that bound holds of backtracking with armijo = 1/2.
double least_backtracking_step(double first_step, double shrink, double lipschitz);

/// A bound on ||x - x*|| after `steps` steps of t <= 2 / (m + L), from ||x0 - x*||.
double distance_bound(double initial_distance, double step, double strong_convexity,
                      double lipschitz, Index steps);

struct Interval {
  double lower = 0;
  double upper = 0;
};

/// Where f - f* lies, given ||grad f||.
Interval gap_bounds(double gradient_norm, double strong_convexity, double lipschitz);

/// A bound on the relative change in the x of A x = b, given the relative change in b.
double sensitivity_bound(double condition, double relative_change);

/// What f - f* still is, at least, after `steps` <= (n - 1) / 2 steps of any first-order method on
/// Nesterov's worst quadratic for that many steps.
double first_order_lower_bound(double initial_distance, double lipschitz, Index steps);

}  // namespace theory
}  // namespace thalweg
