// The two things that end a run from outside: the time limit, and the caller's interrupt.
#pragma once

#include <functional>
#include <limits>

#include "base/comm.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct TimeCriterion {
  double max_seconds = std::numeric_limits<double>::infinity();
  std::function<bool()> interrupt{};
  /// If this is set, check() is collective, so that all ranks stop in the same iteration.
  Comm* comm = nullptr;

  /// Returns the test that ends a run which has lasted `seconds`, or StoppingTest::none.
  StoppingTest check(double seconds) const {
    double reasons[] = {interrupt && interrupt() ? 1.0 : 0.0, seconds >= max_seconds ? 1.0 : 0.0};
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
