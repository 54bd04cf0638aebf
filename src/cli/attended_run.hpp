// Runs that the user can watch, stop, and have a report of.
#pragma once

#include "cli/problem.hpp"

namespace thalweg::cli {

/// Lets Ctrl-C stop a run that is about to begin, and shows its progress after `prefix`.
Options attended(Options options, Task task, const std::string& prefix = {});

/// Runs a problem from the start in `x`. For a report, it keeps the history and any path.
Trace run_attended(const Problem& problem, Options options, std::vector<double>& x, bool for_report,
                   const std::string& prefix = {});

}  // namespace thalweg::cli
