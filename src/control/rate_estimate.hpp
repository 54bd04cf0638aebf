// Estimates of the iterations that a solve still needs, for automatic selection.
#pragma once

#include <numbers>
#include <vector>

#include "thalweg/options.hpp"

namespace thalweg::detail {

/// Returns the iterations that it typically takes to divide the residual by `residual`, on a smooth
/// problem of this condition number. For CG that is about half of theory's bound.
double likely_iterations(Method method, double condition, double residual);

class RateEstimate {
public:
  /// Records that after `iterations` the least residual is this multiple of the tolerance.
  void add(Index iterations, double residual);
  void clear() { points_.clear(); }
  bool is_empty() const { return points_.empty(); }

  /// Returns the iterations that remain at the rate of the later half of the run, or more if the
  /// run has been slowing down. It is infinite if that half has gained nothing.
  double remaining() const;

  /// Returns the decimal digits that the residual has lost since the first record.
  double digits_gained() const {
    return (points_.front().log_residual - points_.back().log_residual) / std::numbers::ln10;
  }

private:
  struct Point {
    Index iterations;
    double log_residual;
  };

  std::vector<Point> points_;
};

}  // namespace thalweg::detail
