// Connects a run to the progress line, to Ctrl-C and to the report.
#pragma once

#include "cli/problem.hpp"

namespace thalweg::cli {

/// Returns options under which Ctrl-C stops the run, and the progress line shows it after `prefix`.
/// Call it just before the run begins.
Options attended(Options options, Task task, const std::string& prefix = {});

/// Runs a problem from the start in `x`. For a report it records the history and, if there are
/// two unknowns, the path of x.
Trace run_attended(const Problem& problem, Options options, std::vector<double>& x, bool for_report,
                   const std::string& prefix = {});

}  // namespace thalweg::cli
