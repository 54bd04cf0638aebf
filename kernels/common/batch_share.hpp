// The members of a batch that one device is to take.
#pragma once

#include <functional>
#include <limits>

#include "base/range.hpp"
#include "base/stopwatch.hpp"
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
  double max_seconds = std::numeric_limits<double>::infinity();
  std::function<bool()> interrupt{};

  bool is_late() const { return stopwatch.seconds() >= max_seconds || (interrupt && interrupt()); }
};

}  // namespace thalweg::detail
