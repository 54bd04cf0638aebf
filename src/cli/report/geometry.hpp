// Points and rectangles in the units of the data.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

namespace thalweg::cli {

struct Point {
  double x = 0;
  double y = 0;
};

/// Returns whether a number is small enough that differences of such numbers cannot overflow.
inline bool can_be_drawn(double value) { return std::abs(value) < 1e300; }
inline bool can_be_drawn(Point point) { return can_be_drawn(point.x) && can_be_drawn(point.y); }

/// An interval, which is empty until a value is included.
struct Extent {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double width() const { return high - low; }
  double at(double share) const { return low + share * width(); }
  double share_of(double value) const { return (value - low) / width(); }

  /// Returns the interval widened by this fraction at each end, and never too narrow to draw.
  Extent padded(double share) const {
    if (low > high) {
      return {0, 1};
    }
    const double size = std::max(std::abs(low), std::abs(high));
    if (width() > std::max(1e-12 * size, 1e-290)) {
      return {at(-share), at(1 + share)};
    }
    const double margin = size > 1e-290 ? size / 10 : 1;
    return {low - margin, high + margin};
  }
};

struct Box {
  Extent x;
  Extent y;
};

/// An objective of two variables.
using Surface = std::function<double(Point)>;

}  // namespace thalweg::cli
