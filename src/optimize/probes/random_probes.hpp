// Probes that move all variables at once, with random signs, and so cost a few gradients however
// many variables there are.
#pragma once

#include "optimize/probes/neighbourhood.hpp"

namespace thalweg::detail {

/// How the gradient compares with the change that moves within a tolerance make in it.
struct BackwardError {
  /// For each variable an estimate of (|H| tolerances)_i, where H is the Hessian.
  Items response;
  /// The largest |slope_i| / response_i. At 1 or less, x is stationary for a gradient that is
  /// changed by no more than that, in any units (Oettli and Prager, 1964).
  Worst worst;
};

/// Takes one probe, and more while that clears variables whose ratio is above `goal`. The probes
/// go further than the tolerances, so that the jump at a kink does not pass for curvature.
BackwardError measure_backward_error(Neighbourhood& around, const Items& tolerances, double goal);

/// Returns the root mean square of the gradient's response to `probes` moves of about these
/// lengths, or nothing if they leave the domain.
std::optional<Items> typical_response(Neighbourhood& around, const Items& lengths, int probes);

/// The curvature of f along each variable, and a move that is short enough to show it.
struct Curvatures {
  /// An item is 0 if the variable has no effect.
  Items diagonal;
  Items lengths;
};

/// Estimates the curvatures by balancing the moves until each changes f as much as any other. That
/// equilibrates the Hessian (Ruiz, 2001) from products alone (Bradley and Murray, 2011).
Curvatures equilibrate(Neighbourhood& around);

}  // namespace thalweg::detail
