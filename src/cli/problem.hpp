// A problem that has been read, and is ready to be run once or many times.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cli/report/report.hpp"
#include "cli/requests.hpp"
#include "thalweg/result.hpp"

namespace thalweg::cli {

struct Problem {
  Task task = Task::solve;
  /// The names of the unknowns. There are none if x is not to be printed.
  std::vector<std::string> names;
  std::vector<double> start;
  Options options;
  /// Solves the problem from the start in x, and leaves the answer there.
  std::function<Result(const Options&, std::vector<double>& x)> run;
  /// Only a report uses this, so it may be empty otherwise.
  Scenery scenery{};
};

/// Each reads the problem's files. It throws InvalidInput if the request is for a batch.
Problem load(const SolveRequest& request);
Problem load(const LstsqRequest& request);
Problem load(const MinimizeRequest& request);
Problem load(const FitRequest& request);

}  // namespace thalweg::cli
