#include "control/rate_estimate.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

double likely_iterations(Method method, double condition, double residual) {
  const bool is_plain = method == Method::steepest || method == Method::proximal;
  return std::log(residual) * (is_plain ? condition / 2 : std::sqrt(condition) / 4);
}

void RateEstimate::add(Index iterations, double residual) {
  const double log_residual = std::log(residual);
  points_.push_back({iterations, points_.empty()
                                     ? log_residual
                                     : std::min(log_residual, points_.back().log_residual)});
}

double RateEstimate::remaining() const {
  const Point& middle = points_[(points_.size() - 1) / 2];
  const Point& last = points_.back();
  const double gain = middle.log_residual - last.log_residual;
  return gain > 0
             ? last.log_residual * static_cast<double>(last.iterations - middle.iterations) / gain
             : HUGE_VAL;
}

}  // namespace thalweg::detail
