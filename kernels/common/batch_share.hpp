// The part of a batch that one device is to solve. A member is one problem of the batch.
#pragma once

#include "base/range.hpp"
#include "base/time_criterion.hpp"
#include "thalweg/device.hpp"

namespace thalweg::detail {

struct BatchShare {
  /// The members that remain. The start advances as results are delivered, so after a failure, or
  /// once time is up, the range holds the members that have not been touched.
  Range members;
  Device device;
  Stream stream = nullptr;
  int threads = 0;
  TimeCriterion time_limit{};

  /// Whether the time limit has passed, or the caller has interrupted the batch.
  bool is_late() const { return time_limit.check() != StoppingTest::none; }
};

}  // namespace thalweg::detail
