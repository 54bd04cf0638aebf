// Lower and upper bounds on the variables, for every method that takes them.
#pragma once

#include <limits>
#include <vector>

#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

/// The interval that one variable must stay in. Either end may be infinite.
struct Bound {
  double lower = -std::numeric_limits<double>::infinity();
  double upper = std::numeric_limits<double>::infinity();

  /// Returns the point of the interval that is nearest to x.
  THALWEG_HOST_DEVICE double project(double x) const {
    const double below_upper = x > upper ? upper : x;
    return x < lower ? lower : below_upper;
  }

  /// Whether x is on an end and the gradient does not lead away from it.
  THALWEG_HOST_DEVICE bool is_active(double x, double gradient) const {
    return (x <= lower && gradient >= 0) || (x >= upper && gradient <= 0);
  }
};

/// A Bound for each variable, or one that all share.
struct Bounds {
  std::vector<Bound> items{Bound{}};

  const Bound& operator[](Index j) const { return items[items.size() == 1 ? 0 : j]; }
};

/// Reads the lists of the public API, each of which is empty, one bound for all `size` variables,
/// or one for each. Throws InvalidInput for another length, or for an interval that is empty.
template <class T>
Bounds checked_bounds(const std::vector<T>& lowers, const std::vector<T>& uppers, Index size);

}  // namespace thalweg::detail
