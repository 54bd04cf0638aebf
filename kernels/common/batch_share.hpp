// The members of a batch that one device is to take.
#pragma once

#include "base/range.hpp"
#include "base/stopwatch.hpp"
#include "base/time_criterion.hpp"
#include "thalweg/device.hpp"

namespace thalweg::detail {

struct BatchShare {
  /// Its start moves on as answers are delivered. So after a failure, or once time is up, these are
  /// the members that have not been touched.
  Range members;
  Device device;
  Stream stream = nullptr;
  int threads = 0;
  Stopwatch stopwatch{};
  TimeCriterion time_limit{};

  bool is_late() const { return time_limit.check(stopwatch.seconds()) != StoppingTest::none; }
};

}  // namespace thalweg::detail
