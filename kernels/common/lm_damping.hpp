// The damping policy of Levenberg-Marquardt, which single and batched fits share.
#pragma once

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// Updates the damping from the gain ratio, as Nielsen (1999) does. The damping plays the part of
/// the inverse of a trust region's radius. Reductions are those of ||r||^2, relative to it.
struct LmDamping {
  /// The share of a column's earlier norm that its scale keeps after an iteration. Keeping all of
  /// it (More, 1978) would hold back, for good, a parameter whose column was once huge.
  static constexpr double scale_memory = 0.8;
  /// A step that leaves a column less than this share of its norm may have run out onto a plateau,
  /// from which there is no way back.
  static constexpr double least_kept_effect = 0.01;

  /// A trial step, and what it did to the residual.
  struct Trial {
    /// The reductions that the linear model predicted, and that the step achieved.
    double predicted;
    double actual;
    /// Reductions up to this size may be rounding alone.
    double noise;

    /// Whether the step is too small for the residual's norm to judge it.
    THALWEG_HOST_DEVICE bool is_flat() const { return -noise <= predicted && predicted <= noise; }

    THALWEG_HOST_DEVICE bool is_acceptable() const {
      return is_flat() ? actual >= -2 * noise : actual > 1e-4 * predicted;
    }
  };

  double value = 1e-3;
  /// What the next rejection multiplies the damping by.
  double growth = 2;

  THALWEG_HOST_DEVICE void reject() {
    value *= growth;
    growth *= 2;
  }

  /// A flat step is judged by how much of the residual a Gauss-Newton step could remove, `before`
  /// and `after` it. `cube` raises a number to the third power; a kernel multiplies, where the host
  /// can afford the correctly rounded power.
  template <class Cube>
  THALWEG_HOST_DEVICE void accept(const Trial& trial, double before, double after, Cube cube) {
    const double flat_gain = after <= before ? 1 : -0.2;
    const double gain = trial.is_flat() ? flat_gain : trial.actual / trial.predicted;
    // Where only the damping keeps the step tiny, the damping must fall quickly.
    const double fastest = trial.is_flat() && after > 0.9 * before ? 0.01 : 1.0 / 3;
    const double factor = 1 - cube(2 * gain - 1);
    value *= factor > fastest ? factor : fastest;
    value = value < 1e-60 ? 1e-60 : value;
    growth = 2;
  }
};

}  // namespace thalweg::detail
