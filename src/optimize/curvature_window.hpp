// A quadratic's least eigenvalue, estimated from how any method descends.
#pragma once

#include <algorithm>
#include <array>
#include <limits>

namespace thalweg::detail {

/// From any iterate, f can fall by at most ||g||^2 / (2 m). So the fall that follows an iterate
/// bounds m from above, the more closely the more of the error lies in the flattest directions.
class CurvatureWindow {
public:
  /// A step from a gradient of this norm lowered f by `fall`.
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

  /// Infinite if f never fell.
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

  /// The newest first.
  std::array<Window, 4> windows_{};
  double least_ = unknown;
};

}  // namespace thalweg::detail
