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

/// At a steady rate, each doubling of the iterations gains twice as much as the one before. A run
/// that has yet to meet the low end of its spectrum gains about the same with each, and its tests
/// on the error then ask for a further digit too.
double RateEstimate::remaining() const {
  constexpr double least_growth = 1.1;
  const std::size_t intervals = points_.size() - 1;
  const Point& quarter = points_[intervals / 4];
  const Point& middle = points_[intervals / 2];
  const Point& last = points_.back();
  const auto rate = [](const Point& from, const Point& to) {
    return (from.log_residual - to.log_residual) /
           static_cast<double>(to.iterations - from.iterations);
  };
  if (!(middle.log_residual > last.log_residual)) {
    return HUGE_VAL;
  }
  const double late_rate = rate(middle, last);
  if (intervals < 4 || late_rate >= rate(quarter, middle)) {
    return last.log_residual / late_rate;
  }
  const double growth = std::max(2 * late_rate / rate(quarter, middle), least_growth);
  const auto done = static_cast<double>(last.iterations - points_.front().iterations);
  const double needed = std::max(last.log_residual, 0.0) + (2 - growth) * std::numbers::ln10;
  const double next_gain = growth * late_rate * done / 2;
  const double doublings = std::log1p(needed / next_gain * (growth - 1)) / std::log(growth);
  return done * (std::exp2(doublings) - 1);
}

}  // namespace thalweg::detail
