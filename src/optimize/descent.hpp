// The driver of the general gradient method: any direction, with any step rule and any stopping
// tests.
#pragma once

#include "optimize/stepper.hpp"

namespace thalweg::detail {

/// solve() and lstsq() rescale the caller's problem. This converts the results back.
struct Units {
  /// The caller's x and gradient are this many times larger, and the caller's f is larger by its
  /// square.
  double factor = 1;
  /// The norm that a relative residual is divided by, in the scaled problem's units.
  double b_norm = 0;

  std::vector<double> callers(std::vector<double> x) const {
    for (double& item : x) {
      item *= factor;
    }
    return x;
  }
};

/// Minimises from `x`, which must be finite, and leaves the best iterate there. After an exception
/// `x` is unchanged. The result has the outcome; the caller adds what was used and how long it
/// took.
Result descend(const Parts& parts, const ResolvedOptions& options, Vector& x, Units units = {});

}  // namespace thalweg::detail
