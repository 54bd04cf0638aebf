// One problem, read and ready to be run once or many times.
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
  /// Of the items of x, if they are to be shown.
  std::vector<std::string> names;
  std::vector<double> start;
  Options options;
  /// From the start in x.
  std::function<Result(const Options&, std::vector<double>& x)> run;
  /// May be left empty unless a report is asked for.
  Scenery scenery{};
};

/// Each throws InvalidInput if the request is for a batch.
Problem load(const SolveRequest& request);
Problem load(const LstsqRequest& request);
Problem load(const MinimizeRequest& request);
Problem load(const FitRequest& request);

}  // namespace thalweg::cli
