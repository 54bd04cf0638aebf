#include "control/continuation.hpp"

#include <utility>

namespace thalweg::detail {

ResolvedOptions with_running_clock(ResolvedOptions options) {
  options.time_limit = options.time_limit.started();
  return options;
}

ResolvedOptions options_after(Index done, const ResolvedOptions& options) {
  ResolvedOptions rest = options;
  rest.max_iterations -= done;
  if (options.given.observer) {
    rest.given.observer = [&options, done](Iteration state) {
      if (std::exchange(state.number, state.number + done) > 0) {
        options.given.observer(state);
      }
    };
  }
  if (options.given.callback) {
    rest.given.callback = [&options, done](Progress progress) {
      progress.number += done;
      return options.given.callback(progress);
    };
  }
  return rest;
}

void continue_with(Result& run, Result next) {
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
