// The analysis that a result carries: error estimates, predicted rates and warnings.
#pragma once

#include <optional>
#include <vector>

#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// A longer run is analysed from its first iterations only, so that the memory for that is bounded.
inline constexpr Index most_logged_iterations = Index{1} << 22;

/// Returns the relative error residual / curvature / ||x||, or nothing if that is not finite.
std::optional<double> estimate_error(double residual, double curvature, double x_norm);

/// Returns the rate that theory predicts, from the options' L and m or else from the spectrum.
/// `step` is the step length, if that is constant.
Convergence predict_convergence(const ResolvedOptions& options,
                                const std::optional<Spectrum>& spectrum,
                                std::optional<double> step);

/// Fills in the method, the step rule and the precision that were used, and the warning.
void complete_result(const ResolvedOptions& options, bool has_penalty, Result& result);

}  // namespace thalweg::detail
