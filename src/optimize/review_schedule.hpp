// When minimize() reviews its point although the gradient is not yet small.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// The reason for a review of the current point.
enum class Occasion {
  /// The test on the gradient is met.
  small_gradient,
  /// The run is at its start, or has gone on for long, so that its scales are worth a look.
  routine,
  /// The gradient has fallen far, and the last iteration has gained next to nothing.
  pause,
  /// Neither f nor the gradient has fallen for a few iterations.
  slow,
  /// The method can make no more progress.
  floor,
  /// The iterations are used up.
  limit,
};

/// Each kind of review comes at growing intervals, so that together they cost a small share of a
/// run.
class ReviewSchedule {
public:
  /// `iterations` is the run's count, and `size` the number of variables.
  ReviewSchedule(const Index& iterations, Index size, bool by_differences, double objective,
                 double norm)
      : now_(iterations),
        long_run_(std::min<Index>(40 + 10 * size, 200)),
        // Finite differences give the scales for nothing.
        first_routine_(by_differences ? 10 : long_run_),
        // A gradient by differences is no better than the values that it comes from.
        most_slow_reviews_(by_differences ? 0 : 2),
        least_objective_(objective),
        least_norm_(norm) {}

  /// Whether the run has started, but is too young for the scales to be worth a restart.
  bool is_young() const { return now_ > 1 && now_ < long_run_; }

  /// Notes an iteration. A fall in f by no more than `noise` is no progress. `is_near` says
  /// whether the gradient has fallen far.
  std::optional<Occasion> after_iteration(double objective, double norm, double noise,
                                          bool is_near) {
    constexpr double clear_fall = 0.9;
    // Cancellation inside f often leaves far more noise than its size suggests.
    constexpr double slight_gain = 1e-11;
    const bool has_paused = is_near && norm >= clear_fall * least_norm_ &&
                            objective >= least_objective_ - slight_gain * std::abs(objective);
    if (norm < clear_fall * least_norm_ || objective < least_objective_ - noise) {
      least_objective_ = std::min(least_objective_, objective);
      least_norm_ = std::min(least_norm_, norm);
      last_progress_ = now_;
      slow_reviews_ = 0;
    }
    if (now_ - last_progress_ >= std::max(patience_, now_ / 10)) {
      return slow_reviews_ < most_slow_reviews_ ? Occasion::slow : Occasion::floor;
    }
    if (has_paused && now_ >= next_pause_) {
      next_pause_ = now_ + std::max<Index>(4, now_ / 2);
      return Occasion::pause;
    }
    return now_ >= next_routine_ ? std::optional(Occasion::routine) : std::nullopt;
  }

  void after_routine() { next_routine_ = std::max(first_routine_, 3 * now_); }
  void routine_in(Index iterations) { next_routine_ = now_ + iterations; }

  /// Notes a review that has found no minimum.
  void after_failure(Occasion occasion) {
    last_progress_ = occasion == Occasion::pause ? last_progress_ : now_;
    if (occasion == Occasion::slow) {
      patience_ *= 2;
      ++slow_reviews_;
    }
  }

  /// Forgets the norms so far, which new scales make meaningless.
  void restart() {
    least_norm_ = std::numeric_limits<double>::infinity();
    last_progress_ = now_;
  }

private:
  const Index& now_;
  Index long_run_;
  Index first_routine_;
  Index next_routine_ = first_routine_;
  /// After this many reviews for slowness without progress, the run is at its floor.
  int most_slow_reviews_;
  int slow_reviews_ = 0;
  Index patience_ = 4;
  Index last_progress_ = 0;
  Index next_pause_ = 0;
  double least_objective_;
  double least_norm_;
};

}  // namespace thalweg::detail
