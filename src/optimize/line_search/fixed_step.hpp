// Finds the step length of a constant step rule, or the first one of a diminishing rule.
#pragma once

#include "optimize/directions/hessian_preconditioner.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

struct FixedStep {
  /// It is empty if the step rule is not fixed, or if nothing is known of the curvature.
  std::optional<double> size;
  /// Whether the length comes from the Hessian at the start, and may prove too long elsewhere.
  bool is_local = false;
  /// It is set if both ends were estimated, and the Hessian is constant.
  std::optional<Spectrum> spectrum{};
};

/// Unless the options give L and m, they are estimated for the Hessian at `start`.
FixedStep find_fixed_step(Problem& problem, HessianPreconditioner& preconditioner,
                          const ResolvedOptions& options, const Point& start);

}  // namespace thalweg::detail
