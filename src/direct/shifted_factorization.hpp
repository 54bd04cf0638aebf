// What a Cholesky factorisation does about a matrix that is singular or indefinite.
#pragma once

#include <functional>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// All sizes are relative to a unit diagonal.
struct ShiftPolicy {
  /// A pivot of at most this size counts as a failure of the unshifted matrix.
  double least_pivot = 0;
  /// The first shift is a few hundred roundings, which a semidefinite matrix needs.
  double first_shift = 1e-13;
  /// Whether the matrix is known to be singular, so that an attempt without a shift is pointless.
  bool starts_shifted = false;
};

/// Calls factorize(shift) with ever larger shifts of the diagonal until it succeeds, and returns
/// the number of failures. The call must return the least pivot, or 0 after a breakdown.
///
/// An indefinite matrix ends with a large shift. CG then meets its negative curvature.
inline Index factorize_with_shifts(const ShiftPolicy& policy,
                                   const std::function<double(double)>& factorize) {
  constexpr double growth = 1e4;
  // Only entries that overflow beside the diagonal get this far. The solves are then not finite.
  constexpr double largest_shift = 1e300;
  Index failures = 0;
  double shift = policy.starts_shifted ? policy.first_shift : 0;
  while (!(factorize(shift) > (shift > 0 ? 0 : policy.least_pivot)) && shift < largest_shift) {
    ++failures;
    shift = shift > 1 ? shift * shift * growth : (shift > 0 ? shift * growth : policy.first_shift);
  }
  return failures;
}

}  // namespace thalweg::detail
