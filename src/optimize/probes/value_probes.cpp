#include "optimize/probes/value_probes.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numeric>

namespace thalweg::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

double slope_along(const Neighbourhood& around, const Items& direction) {
  return around.total(
      std::inner_product(direction.begin(), direction.end(), around.slope.begin(), 0.0));
}

/// Goes on from a t where f has fallen by `rise`, towards `high`, where it had not. That brings x
/// well off a plateau, whose rim has next to no slope.
void go_down(Neighbourhood& around, const Items& direction, double t, double rise, double high,
             WalkEnd& end) {
  constexpr int most_strides = 600;
  constexpr int most_halvings = 6;
  constexpr double stride = 4;
  // A fall of this depth counts as having no end, as it does in the course of a run.
  const double abyss = -1e30 * std::max(1.0, around.objective_scale());
  int strides = 0;
  for (int halvings = 0; halvings < most_halvings && strides < most_strides && rise > abyss;) {
    ++(stride * t < high ? strides : halvings);
    const double next = stride * t < high ? stride * t : std::midpoint(t, high);
    if (const double found = around.rise(direction, next); found < rise) {
      t = next;
      rise = found;
    } else {
      high = next;
    }
  }
  end.is_endless = rise <= abyss;
  end.is_lower = around.response(direction, t).has_value();
}

/// Returns the size of the change in f over the shortest moves that change it, starting from t.
double least_change(Neighbourhood& around, const Items& direction, double t, double longest) {
  constexpr double stride = 32;
  double change = std::abs(around.rise(direction, t));
  if (change > 0) {
    return std::max(change, std::abs(around.rise(direction, 2 * t)));
  }
  while (change == 0 && std::abs(stride * t) <= longest) {
    t *= stride;
    change = std::abs(around.rise(direction, t));
  }
  // The last stride may have passed many steps of a coarsely rounded f.
  for (const double share : {1.0 / 3, 1.0 / 10}) {
    const double finer = change > 0 ? std::abs(around.rise(direction, share * t)) : 0;
    if (finer == 0) {
      break;
    }
    change = finer;
  }
  return change;
}

/// Estimates the noise from a table of differences of f at equal spacings to one side of x (More
/// and Wild, 2011). The result is negative unless the highest differences change sign, as those of
/// noise do, and is then only a bound.
double tabulated_noise(Neighbourhood& around, const Items& direction, double spacing) {
  constexpr std::size_t order = 3;
  // A difference of that order has 20 times the variance of the noise.
  constexpr double variance = 20;
  std::array<double, 7> table{};
  for (std::size_t k = 0; k < table.size(); ++k) {
    table[k] = around.rise(direction, static_cast<double>(k + 1) * spacing);
  }
  for (std::size_t k = 1; k <= order; ++k) {
    std::adjacent_difference(table.begin(), table.end(), table.begin());
  }
  const auto [least, most] = std::ranges::minmax(std::span(table).subspan(order));
  return (least < 0 && most > 0 ? 1 : -1) * std::max(-least, most) / std::sqrt(variance);
}

}  // namespace

WalkEnd walk(Neighbourhood& around, const Items& direction, const Walk& limits) {
  constexpr int most_trials = 50;
  constexpr double stride = 16;
  constexpr double shortest = 1e-18;
  // A rise below this many times the noise is the foot of a slope, with no room for a dip before.
  constexpr double gentle = 1e4;
  const double level = 16 * around.noise;
  WalkEnd end;
  double high = infinity;
  double high_rise = infinity;
  double t = 1;
  for (int trials = 0; trials < most_trials && t >= shortest; ++trials) {
    const double rise = around.rise(direction, t);
    if (rise < -level) {
      go_down(around, direction, t, rise, high, end);
      break;
    }
    if (rise <= level) {
      end.level_until = t;
    } else {
      const double excess = high_rise / rise / (stride * stride);
      end.is_parabola =
          limits.trusts_parabola && end.level_until == 0 && excess > 0.5 && excess < 2;
      if (rise <= gentle * level || end.is_parabola) {
        break;
      }
      end.has_wall = true;
      high = t;
      high_rise = rise;
    }
    const double low = end.level_until;
    // After a long step, all that matters may lie close to the walk's far end.
    const double resolution = 1e-2 * std::min(low, limits.longest - low);
    if (low >= limits.longest || high - low <= resolution) {
      break;
    }
    t = low == 0 ? t / stride : std::min({stride * low, std::midpoint(low, high), limits.longest});
  }
  return end;
}

double measure_noise(Neighbourhood& around) {
  const Items direction = around.tabulate([&](Index i) {
    const double size = std::max(std::abs(around.x[i]), around.travel(i));
    return around.is_held(i) ? 0 : std::copysign(size, around.slope[i]);
  });
  constexpr double longest = 0.1;
  const double shortest = 2 * around.space().epsilon();
  // A jump in f, or the edge of its domain, lies on one side only.
  const double noise = std::min(least_change(around, direction, shortest, longest),
                                least_change(around, direction, -shortest, longest));
  if (!std::isfinite(noise) || noise > around.noise) {
    return std::isfinite(noise) ? noise : 0;
  }
  // A smooth term beside a coarsely rounded one answers even the shortest moves.
  constexpr double float_epsilon = std::numeric_limits<float>::epsilon();
  const double float_rounding = float_epsilon * std::abs(around.objective);
  // Near a minimum it takes the wider spacing to change that term at all.
  for (const double spacing : {std::sqrt(float_epsilon), 8 * float_epsilon}) {
    const double tabulated = tabulated_noise(around, direction, spacing);
    if (std::abs(tabulated) < float_rounding / 64) {
      break;
    }
    if (tabulated > 0 && tabulated <= 256 * float_rounding) {
      return tabulated;
    }
  }
  return noise;
}

Obstacle find_obstacle(Neighbourhood& around, const Items& step) {
  // The change that is predicted is far above the noise, and yet from a short move.
  constexpr double clear_of_noise = 1e4;
  constexpr double agreement = 0.1;
  const double slope = slope_along(around, step);
  const double t = std::min(1.0, clear_of_noise * around.noise / std::abs(slope));
  if (!std::isnormal(t * slope)) {
    return Obstacle::unknown;
  }
  const double ahead = around.rise(step, t) / (t * slope);
  if (!std::isfinite(ahead)) {
    return Obstacle::edge;
  }
  const double behind = -around.rise(step, -t) / (t * slope);
  if (std::abs(ahead - 1) <= agreement) {
    return Obstacle::unknown;
  }
  const bool is_smooth = std::abs(ahead - behind) <= agreement * std::max(1.0, std::abs(ahead));
  if (!is_smooth) {
    return Obstacle::kink;
  }
  return around.differences.empty() ? Obstacle::wrong_gradient : Obstacle::unknown;
}

bool leave_infinite_slope(Neighbourhood& around) {
  const auto direction = [&](double side) {
    return around.tabulate([&](Index i) {
      const double slope = around.gradient[i];
      const double sign = std::isinf(slope) ? -std::copysign(1.0, slope) : side;
      // Unequal moves leave a line of symmetry, on which the slope may be infinite throughout.
      const double share = 1 + 1 / static_cast<double>(around.space().first_item() + i + 2);
      return std::isfinite(slope) ? 0
                                  : around.feasible_offset(i, sign * share * short_move(around, i));
    });
  };
  for (const double side : {1, -1}) {
    if (walk(around, direction(side), {.trusts_parabola = false}).is_lower) {
      return true;
    }
  }
  // No way down has been found, but any point with a slope lets the method look for one.
  return around.response(direction(1), short_share) || around.response(direction(-1), short_share);
}

}  // namespace thalweg::detail
