#include "optimize/stopping.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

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
