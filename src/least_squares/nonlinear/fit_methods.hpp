// The methods of fit().
#pragma once

#include "least_squares/nonlinear/optimality.hpp"

namespace thalweg::detail {

struct FitContext {
  ResidualSource& source;
  const ResolvedOptions& options;
  const Bounds& bounds;
  const FitTest& test;
};

/// Each goes on from a linearized point, leaves the best one there, and fills in how it ended.
Result run_levenberg_marquardt(const FitContext& context, FitPoint& point);
/// Gauss-Newton or any method of minimize(), with any step rule.
Result descend_on_squares(const FitContext& context, FitPoint& point);

/// A whole fit: one of those, the check for a plateau, and the figures.
Result run_fit(ResidualSource& source, const ResolvedOptions& options, const Bounds& bounds,
               Parameters& x);

/// How accurately an iterative solve should find a step: more so as the fit nears its end.
inline double forcing_term(double removable, double first_removable) {
  return std::min(0.1, std::sqrt(removable / first_removable));
}

}  // namespace thalweg::detail
