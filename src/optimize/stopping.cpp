#include "optimize/stopping.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

GradientTest::GradientTest(Problem& problem, const ResolvedOptions& options, double reference,
                           double atol, double start_x_norm)
    : problem_(problem),
      options_(options),
      tolerance_(std::max(options.rtol * reference, atol)),
      unit_(options.task == Task::solve ? reference : 1),
      start_x_norm_(start_x_norm) {}

bool GradientTest::is_met(const Point& point, double norm) const {
  if (norm == 0) {
    return true;
  }
  if (std::isnan(norm) || norm > tolerance_) {
    return false;
  }
  if (!options_.strict) {
    return true;
  }
  const double rtol = options_.rtol;
  const double size = std::abs(point.total());
  const double x_norm = problem_.space().norm(point.x);
  // An x that has shrunk towards 0 has no scale of its own, and takes the start's.
  const double unit = std::min(1.0, start_x_norm_);
  const double minute =
      x_norm <= std::sqrt(rtol) * unit ? rtol * unit : std::pow(rtol, 1.25) * x_norm;
  // Either no move as long as x itself changes f much, or f would reach 0 within a minute one.
  return norm * x_norm <= rtol * size || size <= norm * minute;
}

bool GradientTest::is_rounding(const Point& point, double norm, Point& scratch) const {
  if (!options_.strict) {
    return false;
  }
  // ||H x||, from a move long enough that a kink cannot pass for curvature.
  Space& space = problem_.space();
  const double share = std::pow(space.epsilon(), 0.25);
  space.assign(scratch.x, {{1 - share, point.x}});
  problem_.evaluate(scratch);
  if (!std::isfinite(scratch.value)) {
    return false;
  }
  space.assign(scratch.gradient, {{1, scratch.gradient}, {-1, point.gradient}});
  const double sensitivity = space.norm(scratch.gradient) / share;
  return std::isfinite(sensitivity) &&
         norm <= std::pow(problem_.gradient_precision(), 0.75) * sensitivity;
}

Watchdog::Watchdog(const ResolvedOptions& options, double objective, double norm, double x_norm,
                   bool can_stall)
    : options_(options),
      can_stall_(can_stall && !has_trait(options.method, trait::non_monotone)),
      start_objective_(objective),
      x_scale_(std::max(1.0, x_norm)),
      f_scale_(std::max({1.0, std::abs(objective), norm * x_scale_})),
      last_objective_(objective),
      least_objective_(objective),
      least_norm_(norm) {}

Watchdog::Verdict Watchdog::after_iteration(double objective, double norm, double x_norm,
                                            double noise) {
  constexpr double explosion = 1e12;
  constexpr double abyss = 1e30;
  constexpr int most_rises = 20;
  constexpr Index least_patience = 30;

  ++steps_;
  rises_ = objective > std::exchange(last_objective_, objective) + noise ? rises_ + 1 : 0;
  // Diminishing steps may be too long at first, and still come right.
  const bool keeps_rising = rises_ >= most_rises && options_.step != Step::diminishing &&
                            !has_trait(options_.method, trait::non_monotone);
  if (keeps_rising ||
      objective - least_objective_ > explosion * std::max(f_scale_, std::abs(least_objective_))) {
    return diverging;
  }
  if (options_.task == Task::minimize && objective < start_objective_ &&
      (start_objective_ - objective > abyss * f_scale_ || x_norm > abyss * x_scale_)) {
    return unbounded;
  }
  if (objective < least_objective_ - noise) {
    least_objective_ = objective;
    last_progress_ = steps_;
  }
  if (norm < least_norm_) {
    least_norm_ = norm;
    last_progress_ = steps_;
  }
  return can_stall_ && steps_ - last_progress_ > std::max(least_patience, steps_ / 5) ? stalled
                                                                                      : fine;
}

}  // namespace thalweg::detail
