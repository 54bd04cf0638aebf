// One run of a sweep.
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
  /// If the options make no sense together, only the message is set.
  bool is_refused = false;
  Result result{};
  /// Kept only if its items have names.
  std::vector<double> x{};
  std::vector<Point> path{};
};

}  // namespace thalweg::cli
