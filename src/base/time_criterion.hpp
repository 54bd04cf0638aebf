// The two things that end a run from outside: the time limit, and the caller's interrupt.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <optional>

#include "base/comm.hpp"
#include "base/stopwatch.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

/// Copies of a criterion that has been started share its deadline. So a driver that makes several
/// runs starts it once, and passes it to each.
struct TimeCriterion {
  double max_seconds = std::numeric_limits<double>::infinity();
  std::function<bool()> interrupt{};
  /// If this is set, check() is collective, so that all ranks stop in the same iteration.
  Comm* comm = nullptr;
  std::optional<Stopwatch> clock{};

  /// Returns a copy whose clock runs from now, unless it is running already.
  TimeCriterion started() const {
    return {max_seconds, interrupt, comm, clock ? *clock : Stopwatch()};
  }

  double seconds_left() const {
    return std::max(0.0, max_seconds - (clock ? clock->seconds() : 0));
  }

  /// Returns the test that ends the run, or StoppingTest::none.
  StoppingTest check() const {
    double reasons[] = {interrupt && interrupt() ? 1.0 : 0.0, seconds_left() == 0 ? 1.0 : 0.0};
    if (comm != nullptr) {
      comm->sum(reasons);
    }
    if (reasons[0] > 0) {
      return StoppingTest::interrupt;
    }
    return reasons[1] > 0 ? StoppingTest::max_seconds : StoppingTest::none;
  }
};

}  // namespace thalweg::detail
