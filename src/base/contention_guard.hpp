// Notices when threads cost more than they save.
#pragma once

#include <algorithm>

namespace thalweg::detail::cpu {

/// OpenMP threads wait for each other by spinning. When other work holds a core, each pass of a
/// few microseconds then takes a whole time slice, and a solve runs hundreds of times slower. So
/// after the team has fallen behind what one thread would have done, the caller works alone for a
/// while. Results are the same either way.
class ContentionGuard {
public:
  bool is_resting(double now) const { return now < rest_until_; }

  /// Records that the team ran from `start` to `end`, on work that would take one thread
  /// `serial_seconds`.
  void record(double start, double end, double serial_seconds) {
    // One long stall, which a busy hypervisor can cause, does not count in full.
    const double loss = std::min(end - start - serial_seconds, tolerated_loss / 3);
    lost_ = std::max(0.0, lost_ + loss);
    if (lost_ >= tolerated_loss) {
      lost_ = 0;
      // A burst of slow page faults looks the same, but does not come back after a short rest.
      const bool is_back = end < rest_until_ + longest_rest;
      rest_ = is_back ? std::min(4 * rest_, longest_rest) : shortest_rest;
      rest_until_ = end + rest_;
    }
  }

private:
  // The constants are in seconds.
  static constexpr double tolerated_loss = 0.006;
  static constexpr double shortest_rest = 0.01;
  static constexpr double longest_rest = 0.1;

  double lost_ = 0;
  double rest_ = shortest_rest;
  double rest_until_ = -longest_rest;
};

}  // namespace thalweg::detail::cpu
