// How many more steps a run will take.
#pragma once

#include <vector>

#include "thalweg/options.hpp"

namespace thalweg::detail {

/// For a residual that is still this multiple of the tolerance. It is what runs on smooth problems
/// take, which for CG is about half of theory's bound.
double likely_steps(Method method, double condition, double residual);

class Forecast {
public:
  /// Tells that after `steps` the least residual is this multiple of the tolerance.
  void add(Index steps, double residual);
  void clear() { points_.clear(); }

  /// Since the first point.
  Index steps() const { return points_.back().steps - points_.front().steps; }

  /// At the pace of the later half of the run; infinite if that has gained nothing.
  double remaining() const;

private:
  struct Point {
    Index steps;
    double log_residual;
  };

  std::vector<Point> points_;
};

}  // namespace thalweg::detail
