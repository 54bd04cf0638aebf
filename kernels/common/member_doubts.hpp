// Decides whether a member that a batched kernel has solved is plainly right. Any other is deferred
// to solve() or lstsq(), so that the policy for hard problems, and its warnings, exist only there.
#pragma once

#include <limits>

#include "common/accuracy_limits.hpp"
#include "common/member_job.hpp"

namespace thalweg::detail {

/// The true residuals of an iterate, recomputed from the matrix.
struct MemberResiduals {
  /// The norm that the iterations reduce: that of the residual, or for least squares that of the
  /// gradient with the columns scaled to norm 1.
  double norm;
  /// The value that `norm` must reach, and the value that rounding alone would leave.
  double goal;
  double rounding;
  double residual_norm;
  double gradient_norm;
  double objective;
  /// It is max |r| / (|A| |x| + |b|). Least squares finds it only for a small residual.
  double backward_error;
  /// The norm of x. For least squares it is that of the terms of A x, which are x multiplied by the
  /// norms of the columns.
  double x_norm;
  /// For least squares with a small residual, the mean of those terms without the largest.
  double lesser_term;
  /// For least squares with uneven columns, the length of a Jacobi step over that of x.
  double jacobi_step;
  /// Whether rounding x would explain a system's residual.
  bool is_at_floor;
};

/// What is known of a member apart from its residuals. The diagonal is that of A, or of A'A.
struct MemberTraits {
  double least_diagonal;
  double largest_diagonal;
  /// r'z at the start.
  double first_r_z;
  /// The share of that which was left before the step that completed the Krylov space, or 0 if CG
  /// did not get so far.
  double last_share;
  bool uses_jacobi;
  bool starts_at_zero;
  /// Whether A maps the constant vector to nearly zero, or for least squares has an empty column.
  bool may_be_singular;

  THALWEG_HOST_DEVICE bool spread_exceeds(double ratio) const {
    return largest_diagonal > ratio * least_diagonal;
  }
  THALWEG_HOST_DEVICE bool has_uneven_columns() const {
    return spread_exceeds(suspect_spread * suspect_spread);
  }
};

struct MemberRun {
  const MemberTraits& traits;
  const MemberResiduals& residuals;
  double b_norm;
  Index iterations;
  /// The largest p'M p / p'A p that CG has met, for the preconditioner M. It estimates the
  /// reciprocal of the least eigenvalue of M^-1 A. A factorisation gives its own estimate, with
  /// Jacobi for M.
  double inverse_curvature;
};

/// `needs_probe` means that the outcome stands if CG can recover a random x from A x, which shows
/// that there is no eigenvalue too small for the residual to reveal.
enum class Verdict : char { stands, needs_probe, deferred };

/// The estimates of the error are rough, so they must be well below the 1% that deserves a warning.
inline constexpr double largest_member_error = 2e-3;

/// While the diagonal varies by less than this, the residual bounds every scaled residual to within
/// the same factor. Beyond it, the backward error must be within that factor of the tolerance.
inline constexpr double even_spread = 100;

template <class T>
THALWEG_HOST_DEVICE double largest_backward_error(const BatchedCgOptions& options, double b_norm) {
  const double tolerance = std::fmax(options.rtol, options.atol / b_norm);
  return even_spread * std::fmax(tolerance, double{std::numeric_limits<T>::epsilon()});
}

/// Whether CG still had a real residual to reduce in the step that completed the Krylov space. It
/// has then met every eigenvalue. Rounding also leaves a residual, which each step may multiply by
/// about the condition number.
template <class T>
THALWEG_HOST_DEVICE bool knows_spectrum(const MemberTraits& traits, double inverse_eigenvalue,
                                        int order) {
  constexpr double margin = 100;
  double rounding = margin * std::numeric_limits<T>::epsilon();
  for (int step = 1; step < order && rounding < 1; ++step) {
    rounding *= 2 * std::fmax(1.0, inverse_eigenvalue);
  }
  return traits.last_share > rounding * rounding;
}

template <class T>
THALWEG_HOST_DEVICE Verdict judge_system(const MemberRun& run, const BatchedCgOptions& options,
                                         const MemberShape& shape) {
  const MemberTraits& traits = run.traits;
  const MemberResiduals& found = run.residuals;
  if (!options.checks_accuracy) {
    return Verdict::stands;
  }
  const double largest_backward = largest_backward_error<T>(options, run.b_norm);
  if (shape.is_factorised) {
    const double rounding = std::numeric_limits<T>::epsilon();
    const double bound = 2 * std::fmax(found.backward_error, rounding) * run.inverse_curvature;
    return !traits.may_be_singular && bound <= std::fmax(largest_member_error, largest_backward)
               ? Verdict::stands
               : Verdict::deferred;
  }
  const bool is_even = !traits.spread_exceeds(even_spread);
  const double normwise =
      found.norm / found.x_norm / (traits.uses_jacobi ? traits.least_diagonal : 1);
  const double scaled = 2 * found.backward_error;
  const double error = run.inverse_curvature * (is_even || !traits.uses_jacobi ? normwise : scaled);
  const bool is_accurate = error <= std::fmax(largest_member_error, largest_backward) &&
                           (is_even || found.backward_error <= largest_backward);
  if (traits.may_be_singular || !is_accurate) {
    return Verdict::deferred;
  }
  // The backward error is rightly large far from a point source, but also beyond a weak coupling.
  // If the tolerance was met at once, it is the sign of penalty rows, whatever scaling has evened
  // the diagonal out.
  constexpr Index at_once = 2;
  const bool has_unsolved_rows =
      found.backward_error > std::fmax(largest_member_error, largest_backward);
  if (has_unsolved_rows && run.iterations <= at_once) {
    return Verdict::deferred;
  }
  // Coefficients that jump by this much can hide slow modes from the residual.
  constexpr double jump = 1e4;
  if (!traits.spread_exceeds(jump)) {
    return has_unsolved_rows ? Verdict::needs_probe : Verdict::stands;
  }
  if (!traits.uses_jacobi) {
    return Verdict::deferred;
  }
  return knows_spectrum<T>(traits, run.inverse_curvature, shape.order()) ? Verdict::stands
                                                                         : Verdict::needs_probe;
}

template <class T>
THALWEG_HOST_DEVICE bool has_small_residual(const MemberRun& run) {
  return run.residuals.residual_norm <
         swamping_residual(std::numeric_limits<T>::epsilon()) * run.b_norm;
}

/// Whether the estimated error of a least-squares solution is small, and no row has been swamped.
template <class T>
THALWEG_HOST_DEVICE bool is_accurate_regression(const MemberRun& run, double inverse_eigenvalue) {
  constexpr double epsilon = std::numeric_limits<T>::epsilon();
  const MemberResiduals& found = run.residuals;
  const double inverse = std::fmax(1.0, inverse_eigenvalue);
  // The gradient and the residual each bound the error.
  const double error = std::fmin((found.norm + epsilon * found.residual_norm) * inverse,
                                 found.residual_norm * std::sqrt(inverse)) +
                       found.rounding * std::sqrt(inverse);
  const double relative = found.residual_norm / run.b_norm;
  if (!(error <= largest_member_error * found.x_norm) ||
      (run.traits.has_uneven_columns() && !(found.jacobi_step * inverse <= largest_member_error))) {
    return false;
  }
  // A residual may be small only because one term, or a few rows, dwarf the rest.
  return !has_small_residual<T>(run) ||
         (error <= largest_member_error * found.lesser_term &&
          found.backward_error <= even_spread * (relative + epsilon));
}

template <class T>
THALWEG_HOST_DEVICE Verdict judge_regression(const MemberRun& run, const BatchedCgOptions& options,
                                             const MemberShape& shape) {
  const MemberTraits& traits = run.traits;
  const double inverse_eigenvalue =
      run.inverse_curvature * (traits.uses_jacobi ? 1 : traits.largest_diagonal);
  if (traits.may_be_singular ||
      (options.checks_accuracy && !is_accurate_regression<T>(run, inverse_eigenvalue))) {
    return Verdict::deferred;
  }
  if (shape.is_factorised) {
    return inverse_eigenvalue * std::numeric_limits<T>::epsilon() < 1 ? Verdict::stands
                                                                      : Verdict::deferred;
  }
  // Unscaled iterations from 0 never leave the row space, where the shortest minimiser is.
  const bool is_shortest = traits.starts_at_zero && !traits.uses_jacobi;
  const bool is_wide = shape.rows < shape.columns;
  if (knows_spectrum<T>(traits, inverse_eigenvalue, shape.order()) && (is_shortest || !is_wide)) {
    return Verdict::stands;
  }
  // A run that sees only a few large singular values is short. So is the probe of a small member.
  constexpr Index few = 8;
  // A wide member that is solved exactly has had each row checked already.
  const bool is_solved = is_wide && has_small_residual<T>(run);
  const bool is_suspect =
      options.checks_accuracy && !is_solved && (run.iterations < few || shape.order() <= few);
  return is_shortest && !is_suspect ? Verdict::stands : Verdict::needs_probe;
}

}  // namespace thalweg::detail
