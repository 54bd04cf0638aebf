// The methods of fit().
#pragma once

#include "least_squares/nonlinear/optimality.hpp"

namespace thalweg::detail {

struct FitContext {
  ResidualSource& source;
  const ResolvedOptions& options;
  FitTest& test;
};

/// This and the next function start from a linearized point, leave the best point there, and fill
/// in how the run ended. If the evaluations run out, the point may be left without a linearization.
Result run_levenberg_marquardt(const FitContext& context, FitPoint& point);
/// Runs Gauss-Newton or any method of minimize(), with any step rule.
Result descend_on_squares(const FitContext& context, FitPoint& point);

/// Runs a whole fit: the method, the probes of a doubtful end, and the rank and standard errors.
/// Throws InvalidInput if a row of a model's data rules out every x.
Result run_fit(ResidualSource& source, const ResolvedOptions& options, Parameters& x);

/// Returns the relative accuracy to which an iterative solve should find a step. It tightens as the
/// fit converges.
inline double forcing_term(double removable, double first_removable) {
  return std::min(0.1, std::sqrt(removable / first_removable));
}

}  // namespace thalweg::detail
