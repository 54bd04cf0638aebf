// The options for a second run that carries on one solve.
#pragma once

#include <utility>

#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Returns the options for what follows `done` iterations that took `seconds`. The limits are what
/// is left of them, and the iterations are numbered on. The result refers to `options`.
inline ResolvedOptions options_after(Index done, double seconds, const ResolvedOptions& options) {
  ResolvedOptions rest = options;
  rest.max_iterations -= done;
  rest.time_limit.max_seconds -= seconds;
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

}  // namespace thalweg::detail
