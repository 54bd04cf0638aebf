// What a run leaves behind: files, and the reply.
#pragma once

#include <string>
#include <vector>

#include "base/stopwatch.hpp"
#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/problem.hpp"

namespace thalweg::cli {

/// Throws now if an output cannot be written, or would replace an input or another output. Empty
/// paths count for nothing.
void check_files(const std::vector<std::string>& outputs, std::vector<std::string> inputs);
void check_outputs(const RunRequest& request, std::vector<std::string> inputs);

/// Calls write() if there is a path. A failure goes into the reply, so that the other outputs and
/// the result are not lost with it.
void write_output(const std::string& path, const std::function<void()>& write, Reply& reply);

/// Writes what was asked for.
Reply finish_run(const RunRequest& request, const Problem& problem, const Trace& trace,
                 const std::vector<double>& x, bool json);

/// Runs a problem first. `stopwatch` has run since the reading began.
Reply run_once(const RunRequest& request, Problem problem, const detail::Stopwatch& stopwatch,
               bool json);

}  // namespace thalweg::cli
