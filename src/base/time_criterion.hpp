// The two things that end a run from outside: the clock, and the caller's interrupt.
#pragma once

#include <functional>

#include "base/comm.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct TimeCriterion {
  std::function<bool()> interrupt{};
  /// Null unless ranks have something to agree on.
  Comm* comm = nullptr;

  /// The test that forbids going on, if any.
  StoppingTest check(bool is_late) const {
    double reasons[] = {interrupt && interrupt() ? 1.0 : 0.0, is_late ? 1.0 : 0.0};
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
