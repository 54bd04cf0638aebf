// What a run leaves behind: files, and the reply.
#pragma once

#include <string>
#include <vector>

#include "api/stopwatch.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/problem.hpp"

namespace thalweg::cli {

/// Throws now if an output cannot be written, or would replace one of `inputs`.
void check_outputs(const RunRequest& request, const std::vector<std::string>& inputs);

/// Throws InvalidInput if there is an output, and it is that other file.
void refuse_same_file(const std::string& output, const std::string& other);

/// Writes what was asked for. `names` are those of the items of x, if they are to be shown.
Reply finish_run(const RunRequest& request, const Result& result,
                 const std::vector<std::string>& names, const std::vector<double>& x, bool json);

/// Runs a problem first. `stopwatch` has run since the reading began.
Reply run_once(const RunRequest& request, Problem problem, const detail::Stopwatch& stopwatch,
               bool json);

}  // namespace thalweg::cli
