// The rates and bounds of convergence theory, as functions.
//
// L is the Lipschitz constant of the gradient, and m is the constant of strong convexity; for a
// quadratic they are the largest and the smallest eigenvalue. The condition number is L / m, f* is
// the minimum value, and x* is the minimiser. A parameter called `step` is a step length t, and one
// called `steps` is a number of iterations. A function throws InvalidInput for an argument that is
// outside the range of its theorem.
#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "thalweg/options.hpp"

namespace thalweg {

/// The order of convergence. `unknown` means that there is too little data, or no convergence.
enum class Order { unknown, sublinear, linear, superlinear, quadratic };

std::string_view to_string(Order order);

/// The convergence of a sequence e to zero: e[k+1] is about rate * e[k]^exponent.
struct Convergence {
  Order order = Order::unknown;
  std::optional<double> exponent{};
  /// This is present for linear convergence only.
  std::optional<double> rate{};
};

/// Estimates the order and rate of convergence from the later part of a sequence of errors. The
/// sequence is cut off at the first value that is not positive and finite.
Convergence observe_convergence(std::span<const double> errors);

namespace theory {

/// Returns 2 / L. On a quadratic, steepest descent with a constant step length converges from every
/// starting point if and only if the step length is below this.
double step_limit(double lipschitz);

/// Returns 1 / L, the constant step length with the largest guaranteed decrease.
double safe_step(double lipschitz);

/// Returns 2 / (m + L), the constant step length with the best rate of convergence.
double best_step(double strong_convexity, double lipschitz);

/// Returns max(|1 - t m|, |1 - t L|), the worst-case factor by which an iteration with the constant
/// step length t multiplies the error on a quadratic.
double constant_step_rate(double step, double strong_convexity, double lipschitz);

/// Returns the worst-case asymptotic factor by which an iteration multiplies the error
/// sqrt(f - f*). The method is `nesterov`, `cg`, or `steepest` with the exact or the best constant
/// step length.
double rate(Method method, double condition);

/// Returns a number of iterations after which `method` is guaranteed to have multiplied the error
/// by `reduction` or less. The methods and the error are those of rate().
double predicted_steps(Method method, double condition, double reduction);

/// Returns ((k - 1) / (k + 1))^2 for the condition number k. On a quadratic, each iteration of
/// steepest descent with an exact line search multiplies f - f* by at most this (Kantorovich).
double kantorovich_factor(double condition);

/// These return an M such that each iteration of steepest descent, under the step rule in the
/// function's name, lowers f by at least M ||grad f||^2.
double decrease_constant(double step, double lipschitz);
double decrease_exact(double lipschitz);
double decrease_backtracking(double first_step, double armijo, double shrink, double lipschitz);

/// Returns an upper bound on the smallest ||grad f|| in iterations 0 to `steps`. `initial_gap` is
/// f(x0) - f*, and `decrease` is the M of the functions above.
double least_gradient_bound(double initial_gap, double decrease, Index steps);

/// Returns an upper bound on f - f* for a convex f, after `steps` >= 1 iterations with a step
/// length t <= 1 / L. `initial_distance` is ||x0 - x*||.
double convex_gap_bound(double initial_distance, double step, Index steps);

/// Returns min(first_step, shrink / L). With this as its step length, convex_gap_bound() holds for
/// a backtracking line search with armijo = 1/2.
double least_backtracking_step(double first_step, double shrink, double lipschitz);

/// Returns an upper bound on ||x - x*|| after `steps` iterations with a step length
/// t <= 2 / (m + L). `initial_distance` is ||x0 - x*||.
double distance_bound(double initial_distance, double step, double strong_convexity,
                      double lipschitz, Index steps);

struct Interval {
  double lower = 0;
  double upper = 0;
};

/// Returns a lower and an upper bound on f - f* at a point with the given gradient norm.
Interval gap_bounds(double gradient_norm, double strong_convexity, double lipschitz);

/// Returns an upper bound on the relative change in the solution of A x = b, given the relative
/// change in b.
double sensitivity_bound(double condition, double relative_change);

/// Returns a lower bound on f - f* after `steps` iterations of any first-order method, on
/// Nesterov's worst-case quadratic for that many iterations. It holds in n dimensions if
/// steps <= (n - 1) / 2.
double first_order_lower_bound(double initial_distance, double lipschitz, Index steps);

}  // namespace theory
}  // namespace thalweg
