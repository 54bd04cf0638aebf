// What a result says about a run, beyond how it ended.
#pragma once

#include <optional>
#include <vector>

#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// The analysis of a longer run rests on its first steps, so that its memory stays bounded.
inline constexpr Index most_logged_iterations = Index{1} << 22;

/// residual / curvature / ||x||, if that can be told.
std::optional<double> estimate_error(double residual, double curvature, double x_norm);

/// From the plan's L and m, or else from the spectrum. `step` is that of a constant step.
Convergence predict_convergence(const ResolvedOptions& options,
                                const std::optional<Spectrum>& spectrum,
                                std::optional<double> step);

/// Fills in what was used, and the warning.
void complete_result(const ResolvedOptions& options, bool has_penalty, Result& result);

}  // namespace thalweg::detail
