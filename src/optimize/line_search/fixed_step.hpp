// The size of a constant step, or of the first diminishing one.
#pragma once

#include "optimize/directions/scaling.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

struct FixedStep {
  /// Empty where the step is not fixed, or nothing is known of the curvature.
  std::optional<double> size;
  /// The size comes from the Hessian at the start, and may prove too long elsewhere.
  bool is_local = false;
  /// If both ends were estimated, and hold everywhere.
  std::optional<Spectrum> spectrum{};
};

/// L and m, unless they are given, are those of the Hessian at `start`.
FixedStep find_fixed_step(Problem& problem, Scaling& scaling, const ResolvedOptions& options,
                          const Point& start);

}  // namespace thalweg::detail
