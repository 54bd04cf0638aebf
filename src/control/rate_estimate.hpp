// How many more steps a run will take.
#pragma once

#include <vector>

#include "thalweg/options.hpp"

namespace thalweg::detail {

/// For a residual that is still this multiple of the tolerance. It is what runs on smooth problems
/// take, which for CG is about half of theory's bound.
double likely_iterations(Method method, double condition, double residual);

class RateEstimate {
public:
  /// Tells that after `iterations` the least residual is this multiple of the tolerance.
  void add(Index iterations, double residual);
  void clear() { points_.clear(); }

  /// Since the first point.
  Index iterations() const { return points_.back().iterations - points_.front().iterations; }

  /// At the pace of the later half of the run; infinite if that has gained nothing.
  double remaining() const;

private:
  struct Point {
    Index iterations;
    double log_residual;
  };

  std::vector<Point> points_;
};

}  // namespace thalweg::detail
