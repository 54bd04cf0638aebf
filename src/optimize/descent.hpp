// The general gradient method: any direction, with any step rule and any stopping tests.
#pragma once

#include "optimize/stepper.hpp"

namespace thalweg::detail {

/// How the problem in hand relates to the caller's, which solve() and lstsq() rescale.
struct Units {
  /// The caller's x and gradient are this many times larger, and f by its square.
  double factor = 1;
  /// What a residual is relative to, in the problem's own units.
  double b_norm = 0;

  std::vector<double> callers(std::vector<double> x) const {
    for (double& item : x) {
      item *= factor;
    }
    return x;
  }
};

/// Leaves the best iterate in `x`, which must be finite. After an exception it is unchanged.
/// Fills in the outcome; the caller adds what was used and how long it took.
Result descend(const Parts& parts, const ResolvedOptions& options, Vector& x, Units units = {});

}  // namespace thalweg::detail
