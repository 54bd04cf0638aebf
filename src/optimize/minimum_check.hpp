// The convergence test of minimize(). docs/methods.md gives the reasons for it.
//
// A test on the gradient's norm costs nothing, but depends on the units. So it only says when to
// examine the point by probes. If they find no minimum, the variables are scaled by the curvatures
// that they have measured, and the run goes on.
#pragma once

#include "optimize/iterates.hpp"
#include "optimize/probes/examination.hpp"
#include "optimize/review_schedule.hpp"
#include "optimize/stopping.hpp"
#include "optimize/variable_scales.hpp"

namespace thalweg::detail {

struct Review {
  /// It is set if the run is over.
  Cause end{};
  /// Whether the point or the scales have changed, so that the method must start afresh.
  bool restarts = false;
};

class MinimumCheck final : public ConvergenceTest {
public:
  /// The current iterate must be the start. The warnings and the notes go into `result`.
  MinimumCheck(const Parts& parts, const ResolvedOptions& options, Iterates& iterates,
               Result& result);

  /// This takes the norm in the minimiser's own scales, and the next one that in the caller's.
  bool is_met(const Point& point, double norm) const override;
  ConvergenceMeasure convergence_measure(const Point& /*point*/, double norm) const override {
    return {norm, tolerance_};
  }

  /// These return the occasion for a review, if there is one.
  std::optional<Occasion> at_start() const;
  std::optional<Occasion> after_iteration(const Move& move, double noise);

  /// Examines the current iterate, and may replace it by a better point.
  Review review(Occasion occasion);

private:
  bool is_small(const Point& point, double norm) const;
  bool is_within_errors() const;
  Inquiry inquiry(Occasion occasion) const;
  Neighbourhood neighbourhood();
  bool learn_noise(Neighbourhood& around);
  void recheck_differences();
  Review look_at_scales();
  Review examine(Occasion occasion);
  Review move_on(Occasion occasion, Examination& examination, const Neighbourhood& around);
  Review retry_or_give_up(Examination& examination, Neighbourhood& around, Index worst_variable);
  bool rescale(const Neighbourhood& around, const LocalModel& model, double least_spread);
  Review restart();

  const Parts& parts_;
  const ResolvedOptions& options_;
  Space& space_;
  Iterates& iterates_;
  Result& result_;
  RunFacts run_;
  VariableScales scales_;
  ReviewSchedule schedule_;
  /// It is allocated by the first review.
  std::unique_ptr<Point> trial_;

  /// The tolerance on the gradient's norm in the caller's variables, and in the scaled ones.
  double tolerance_;
  double scaled_tolerance_;
  double start_x_norm_;
  double last_move_ = 0;
  /// After a review has failed, the norm must fall below this for the next one.
  double next_norm_ = std::numeric_limits<double>::infinity();

  /// The relative error of the arithmetic in f, which may prove coarser than that of x.
  double precision_;
  bool knows_noise_ = false;
  /// Whether f was within its noise of 0 when the difference steps were last tested.
  bool is_all_noise_ = false;

  /// The examinations so far that have failed, and those of them that have failed narrowly.
  int failures_ = 0;
  int near_misses_ = 0;
  /// The moves along a valley that was too narrow to measure.
  int creeps_ = 0;
  /// The reviews at the floor since f last fell, and f at the last of them.
  int floors_ = 0;
  double floor_objective_ = std::numeric_limits<double>::infinity();
};

}  // namespace thalweg::detail
