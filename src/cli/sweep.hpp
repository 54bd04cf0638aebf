// The settings and the outcome of one run of a sweep.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/report/geometry.hpp"
#include "thalweg/result.hpp"

namespace thalweg::cli {

struct SweepRun {
  std::string start;
  std::optional<Index> seed;
  Options options;
  /// The library refused these options, and the result's message says why.
  bool is_refused = false;
  Result result{};
  /// The answer is kept only if the unknowns have names.
  std::vector<double> x{};
  std::vector<Point> path{};
};

}  // namespace thalweg::cli
