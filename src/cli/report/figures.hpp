// Each of these functions adds figures to a report, or does nothing if there is nothing to show.
#pragma once

#include "cli/report/html.hpp"
#include "cli/report/report.hpp"

namespace thalweg::cli {

/// Plots the convergence histories. A single run is shown beside its theoretical bound.
void add_convergence(Page& page, std::span<const Trace> traces);
void add_step_sizes(Page& page, std::span<const Trace> traces);
void add_paths(Page& page, std::span<const Trace> traces, const Scenery& scenery,
               const std::vector<std::string>& names);
void add_phases(Page& page, const Seconds& seconds);
void add_fits(Page& page, const Chart& fit, const Chart& residuals, const std::string& caption);

}  // namespace thalweg::cli
