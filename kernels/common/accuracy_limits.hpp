// The limits that the solvers and their batches share in judging whether x is accurate.
#pragma once

#include <cmath>

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// An error of more than this share of x calls for a warning.
inline constexpr double large_error = 1e-2;

/// Columns whose norms differ by more than this may hide offsets, or items that the test overlooks.
inline constexpr double suspect_spread = 1e3;

/// Whether the tolerances ask for the minimiser itself. Looser ones are often meant to stop early,
/// as a kind of regularisation, and are then the whole test.
inline bool asks_for_accuracy(double rtol, double atol, bool are_defaults) {
  constexpr double loosest_rtol = 1e-8;
  return are_defaults || (atol == 0 && rtol <= loosest_rtol);
}

/// Returns the rounding error to allow for in a residual, whose terms of A x have this norm. It is
/// at most half of b's digits, since otherwise any x that is large enough would pass.
THALWEG_HOST_DEVICE inline double rounding_allowance(double precision, double b_norm,
                                                     double terms_norm) {
  return std::fmin(precision * (b_norm + terms_norm), std::sqrt(precision) * b_norm);
}

/// A relative residual below this may be that of light rows, whose part of the gradient is lost in
/// the rounding of heavy ones.
THALWEG_HOST_DEVICE inline double swamping_residual(double epsilon) {
  return 30 * std::sqrt(epsilon);
}

}  // namespace thalweg::detail
