// Probes by values of f alone, for places where the gradient says nothing or cannot be trusted.
#pragma once

#include "optimize/probes/neighbourhood.hpp"

namespace thalweg::detail {

/// A search along x + t direction for the place where f first leaves its level at x.
struct Walk {
  /// The largest t that may be tried. The first trial is t = 1.
  double longest = 1e18;
  /// Whether two rises that fit a parabola show that nothing lower lies nearer. That needs a
  /// direction whose length is known to be short.
  bool trusts_parabola = true;
};

struct WalkEnd {
  /// Whether a lower point was found. It is then the neighbourhood's trial, with its gradient.
  bool is_lower = false;
  /// Whether f went on falling to a depth beyond all its scales.
  bool is_endless = false;
  /// Whether f rises as a parabola does, and so would on the other side too.
  bool is_parabola = false;
  /// The largest t up to which f stayed level, and whether it rose steeply anywhere beyond.
  double level_until = 0;
  bool has_wall = false;
};

WalkEnd walk(Neighbourhood& around, const Items& direction, const Walk& limits = {});

/// Measures the noise in f from the shortest moves that change it at all. Those show how coarsely
/// it is rounded, whatever the cause. If they show little, arithmetic in float is looked for.
double measure_noise(Neighbourhood& around);

/// Why f does not fall along a step that its gradient says leads downhill.
enum class Obstacle { unknown, edge, kink, wrong_gradient };

/// Compares the slopes on the two sides of x along the step with the gradient's.
Obstacle find_obstacle(Neighbourhood& around, const Items& step);

/// From a point where f is finite but its gradient is not, looks for one nearby where both are.
/// Returns whether the neighbourhood's trial is such a point.
bool leave_infinite_slope(Neighbourhood& around);

/// A move by this share of a variable's scale is short, yet changes f by more than its rounding.
constexpr double short_share = 1e-3;

/// Returns a short move for a variable, by its travel, or else its size, or else as if that were 1.
inline double short_move(const Neighbourhood& around, Index i) {
  const double scale = around.travel(i) > 0 ? around.travel(i) : std::abs(around.x[i]);
  return short_share * (scale > 0 ? scale : 1);
}

}  // namespace thalweg::detail
