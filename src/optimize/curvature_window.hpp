// Estimates a quadratic's least eigenvalue from the decrease of f under any method.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

namespace thalweg::detail {

/// From any iterate, f can fall by at most ||g||^2 / (2 m), where m is the least eigenvalue. So the
/// decrease that follows an iterate bounds m from above. The bound is close if most of the error
/// lies in the flattest directions.
class CurvatureWindow {
public:
  /// Records that an iteration, from a gradient of this norm, lowered f by `fall`.
  void add(double norm, double fall) {
    if (windows_[0].norm == 0 || norm < windows_[0].norm / 4) {
      least_ = std::min(least_, windows_.back().bound());
      std::shift_right(windows_.begin(), windows_.end(), 1);
      windows_[0] = {norm, 0};
    }
    for (Window& window : windows_) {
      window.fall += fall;
    }
  }

  /// Returns the least bound on m, which is infinite if f never fell.
  double least() const {
    double least = least_;
    for (const Window& window : windows_) {
      least = std::min(least, window.bound());
    }
    return least;
  }

private:
  static constexpr double unknown = std::numeric_limits<double>::infinity();

  struct Window {
    double norm = 0;
    double fall = 0;

    double bound() const { return norm > 0 && fall > 0 ? norm / fall * norm / 2 : unknown; }
  };

  /// Each window sums the decrease since one iterate. The newest comes first.
  std::array<Window, 4> windows_{};
  double least_ = unknown;
};

}  // namespace thalweg::detail
