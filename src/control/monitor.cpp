#include "control/monitor.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

void Monitor::record(Iteration state) {
  state.number = result_.iterations;
  if (std::ssize(norms_) < most_logged_iterations) {
    norms_.push_back(state.gradient_norm / norm_unit_);
  }
  if (options_.given.history) {
    result_.history.push_back(state);
  }
  if (options_.given.observer) {
    options_.given.observer(state);
  }
}

void Monitor::record_iteration(const Iteration& state, const CopyOfX& x) {
  ++result_.iterations;
  record(state);
  if (options_.given.callback) {
    Progress progress{state, x};
    progress.number = result_.iterations;
    fire(options_.given.callback(progress) == Action::stop ? StoppingTest::callback
                                                           : StoppingTest::none);
  }
}

void Monitor::check_change(double f_before, double f_after, double x_norm_before, double distance) {
  using enum StoppingTest;
  const auto check = [this](const ChangeTolerances& tolerances, double change, double size,
                            StoppingTest plain, StoppingTest relative, StoppingTest guarded) {
    fire(change < tolerances.plain ? plain : none);
    fire(change < tolerances.relative * size ? relative : none);
    fire(change < tolerances.guarded * std::max(1.0, size) ? guarded : none);
  };
  check(options_.ftol, std::abs(f_after - f_before), std::abs(f_before), ftol, ftol_relative,
        ftol_guarded);
  check(options_.xtol, distance, x_norm_before, xtol, xtol_relative, xtol_guarded);
}

void Monitor::check_time() {
  if (fired_ == StoppingTest::none) {
    fired_ = time_limit_.check();
  }
}

StoppingTest Monitor::check_limits(Index evaluations) {
  if (result_.iterations >= options_.max_iterations) {
    fire(StoppingTest::max_iterations);
  }
  if (const auto limit = options_.given.max_evaluations; limit && evaluations >= *limit) {
    fire(StoppingTest::max_evaluations);
  }
  check_time();
  return fired_;
}

Convergence Monitor::observed(double epsilon) const {
  const Convergence whole = observe_convergence(norms_);
  if (whole.order == Order::quadratic || norms_.size() < 2 ||
      norms_.back() > 1e3 * epsilon * norms_.front()) {
    return whole;
  }
  // Rounding has cut the last iteration short, so it says nothing of the order.
  return observe_convergence(std::span(norms_).first(norms_.size() - 1));
}

}  // namespace thalweg::detail
