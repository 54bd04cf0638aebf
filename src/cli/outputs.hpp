// Writes the files of a run, a batch or a sweep, and composes its reply.
#pragma once

#include <string>
#include <vector>

#include "cli/commands.hpp"
#include "cli/json.hpp"
#include "cli/problem.hpp"

namespace thalweg::cli {

/// These throw InvalidInput if an output cannot be written, or would replace an input or another
/// output. They are called before any work is done, and ignore empty paths.
void check_files(const CommonRequest& request, std::vector<std::string> inputs);
void check_outputs(const RunRequest& request, std::vector<std::string> inputs);
void check_sweep_outputs(const SweepRequest& request);

/// Calls write() if there is a path. A failure goes into the reply, so that the other outputs and
/// the result are not lost with it.
void write_output(const std::string& path, const std::function<void()>& write, Reply& reply);

/// Writes the text that compose() returns in the same way.
void write_text(const std::string& path, const std::function<std::string()>& compose, Reply& reply);

/// These write the files that were asked for, after the work has been done. In the first, write_x()
/// writes the file of -o, and `x` serves only a problem that has names or a model.
Reply finish_run(const RunRequest& request, const Problem& problem, const Trace& trace,
                 const std::vector<double>& x, const std::function<void()>& write_x);
Reply finish_sweep(const SweepRequest& request, const Problem& problem,
                   const std::vector<SweepRun>& runs);

/// Runs a problem from its start, and then calls finish_run().
Reply run_once(const RunRequest& request, Problem problem);

/// Runs a batch of `count` members by calling solve() with the options, and writes its files. `x`
/// is a view of the members' vectors, which solve() updates, in the shape that -o is to hold.
Reply run_batch(const RunRequest& request, Options options, Index count,
                const std::function<BatchResult(const Options&)>& solve, const Dense<double>& x,
                const MemberNames& names = {}, const GroupScenery& scenery = {});

}  // namespace thalweg::cli
