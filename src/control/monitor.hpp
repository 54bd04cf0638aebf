// The iteration control that every host driver shares: limits, history, callbacks and interrupts.
#pragma once

#include <exception>

#include "control/assessment.hpp"
#include "control/termination.hpp"

namespace thalweg::detail {

/// Thrown in place of an evaluation that would exceed Options::max_evaluations, which may be deep
/// in a line search or a finite difference. The driver catches it, and ends the run at its best x
/// by stopped_by(StoppingTest::max_evaluations).
struct OutOfEvaluations : std::exception {};

/// Thrown likewise where the time limit or the interrupt fires during work that has no iterations.
struct OutOfTime : std::exception {
  explicit OutOfTime(StoppingTest fired) : test(fired) {}

  StoppingTest test;
};

/// Counts an evaluation of the function that is about to be made, or throws OutOfEvaluations.
inline void count_evaluation(Evaluations& counts, std::optional<Index> max_evaluations) {
  if (max_evaluations && counts.values >= *max_evaluations) {
    throw OutOfEvaluations();
  }
  ++counts.values;
}

/// Counts a run's iterations in a Result, shows them to the caller, and says when the run must
/// stop. The time limit counts from its construction, unless it has been started before.
class Monitor {
public:
  /// Returns a host copy of the current x. It is called only if a callback asks for x.
  using CopyOfX = std::function<std::vector<double>()>;

  /// `norm_unit` is a power of two by which the driver has divided its gradients. The observed rate
  /// is found in those units.
  Monitor(const ResolvedOptions& options, Result& result, double norm_unit = 1)
      : options_(options), result_(result), norm_unit_(norm_unit) {}

  /// Passes a state to the history and the observer. A driver calls it for the starting point.
  void record(Iteration state);

  /// Counts an iteration, and passes it to the history, the observer and the callback.
  void record_iteration(const Iteration& state, const CopyOfX& x);

  /// Applies the tests ftol and xtol to an iteration that moved x by `distance`.
  void check_change(double f_before, double f_after, double x_norm_before, double distance);

  /// Applies the time limit and the interrupt. Over ranks, this and check_limits() are collective.
  void check_time();

  /// Applies those and the limits on iterations and evaluations, and returns fired(). `evaluations`
  /// is the count of Evaluations::values so far.
  StoppingTest check_limits(Index evaluations = 0);

  /// The first test that has fired, or StoppingTest::none.
  StoppingTest fired() const { return fired_; }

  /// Gathers what a message about the end of the run quotes.
  TerminationContext context(ConvergenceMeasure reached, bool single_precision) const {
    return {options_, result_.iterations, reached.measure, reached.tolerance, single_precision};
  }

  /// The order and rate at which the gradient's norm fell. `epsilon` is that of the number type.
  Convergence observed(double epsilon) const;

private:
  void fire(StoppingTest test) { fired_ = fired_ == StoppingTest::none ? test : fired_; }

  const ResolvedOptions& options_;
  Result& result_;
  double norm_unit_;
  TimeCriterion time_limit_ = options_.time_limit.started();
  std::vector<double> norms_;
  StoppingTest fired_ = StoppingTest::none;
};

/// Copies the objective and the norms of a state to a result.
inline void put_measures(const Iteration& state, Result& result) {
  result.objective = state.objective;
  result.gradient_norm = state.gradient_norm;
  result.residual_norm = state.residual_norm;
  result.relative_residual = state.relative_residual;
}

}  // namespace thalweg::detail
