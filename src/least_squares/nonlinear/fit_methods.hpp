// The methods of fit().
#pragma once

#include "least_squares/nonlinear/optimality.hpp"

namespace thalweg::detail {

/// Is asked once, by a fit that is taking many steps, whether it should stop at this point.
using GivesWay = std::function<bool(const Parameters& x)>;

struct FitContext {
  ResidualSource& source;
  const ResolvedOptions& options;
  FitTest& test;
  GivesWay gives_way{};
};

/// This and the next function start from a linearized point, leave the best point there, and fill
/// in how the run ended. If the evaluations run out, the point may be left without a linearization.
Result run_levenberg_marquardt(const FitContext& context, FitPoint& point);
/// Runs Gauss-Newton or any method of minimize(), with any step rule.
Result descend_on_squares(const FitContext& context, FitPoint& point);

struct PlainFit {
  Result result;
  /// The end, and the norm of the residual at the start.
  Parameters x;
  double start_norm = 0;
  /// Whether the fit has come to rest, with a factorised Jacobian, at a point that is in doubt or
  /// that rounding of the size of the largest row's would move by much.
  bool is_sensitive = false;
  /// Whether it has come to rest likewise with a residual that a few rows dominate.
  bool is_lopsided = false;
};

/// Runs a fit that is judged by its sum of squares: the method, the probes of a doubtful end, and
/// the rank and standard errors.
PlainFit run_plain_fit(ResidualSource& source, const ResolvedOptions& options, Parameters& x,
                       GivesWay gives_way);

/// Runs a whole fit, which is a plain one unless its rows prove to be stiff.
/// Throws InvalidInput if a row of a model's data rules out every x.
Result run_fit(ResidualSource& source, const ResolvedOptions& options, Parameters& x);

/// Returns the relative accuracy to which an iterative solve should find a step. It tightens as the
/// fit converges.
inline double forcing_term(double removable, double first_removable) {
  return std::min(0.1, std::sqrt(removable / first_removable));
}

}  // namespace thalweg::detail
