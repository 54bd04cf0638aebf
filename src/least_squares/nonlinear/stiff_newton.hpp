// The Gauss-Newton iteration that finishes a fit whose rows are stiff.
#pragma once

#include "least_squares/nonlinear/residual_source.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

struct StiffEnd {
  Parameters x;
  /// If it has converged, it has the norms, the rank, the standard errors and any warning.
  Result result;
  /// The norm of the weighted residuals' rounding, and that of the residuals once each has been
  /// shortened by its own. Only the latter can tell which of two ends fits the light rows better.
  double rounding = 0;
  double clear_norm = 0;
};

/// Iterates from x, which should be near a minimum. `guess` is the caller's own start, which hints
/// at the size of a parameter that ends near 0.
StiffEnd run_stiff_newton(ResidualSource& source, const ResolvedOptions& options,
                          const Parameters& x, const Parameters& guess);

}  // namespace thalweg::detail
