// The history, the callback and the limits, for a driver that counts its own steps.
#pragma once

#include "base/stopwatch.hpp"
#include "control/assessment.hpp"

namespace thalweg::detail {

class Monitor {
public:
  Monitor(const ResolvedOptions& options, Result& result) : options_(options), result_(result) {}

  /// Tells of the start, or of the step that the result has just counted.
  void record(Iteration state, const std::function<std::vector<double>()>& x) {
    state.number = result_.iterations;
    norms_.add(state.gradient_norm);
    options_.record(state, result_);
    if (options_.callback && state.number > 0 && options_.callback({state, x}) == Action::stop) {
      stop(StoppingTest::callback);
    }
  }

  /// The first test to fire stays.
  void stop(StoppingTest test) { fired_ = fired_ == StoppingTest::none ? test : fired_; }

  /// The test that forbids a further step, if any.
  StoppingTest check_limits() {
    if (result_.iterations >= options_.max_iterations) {
      stop(StoppingTest::max_iterations);
    }
    stop(options_.expiry(stopwatch_.seconds()));
    return fired_;
  }

  Convergence observed(double epsilon) const { return norms_.convergence(epsilon); }

private:
  const ResolvedOptions& options_;
  Result& result_;
  Stopwatch stopwatch_;
  NormLog norms_;
  StoppingTest fired_ = StoppingTest::none;
};

/// Extends `run` by `next`, which started where it ended, and whose outcome it takes.
inline void continue_with(Result& run, Result next) {
  for (Iteration& step : next.history) {
    step.number += run.iterations;
  }
  if (!next.history.empty()) {
    next.history.erase(next.history.begin());
  }
  next.history.insert(next.history.begin(), run.history.begin(), run.history.end());
  next.iterations += run.iterations;
  run = std::move(next);
}

}  // namespace thalweg::detail
