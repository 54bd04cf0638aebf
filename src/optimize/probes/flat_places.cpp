#include "optimize/probes/flat_places.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "optimize/probes/value_probes.hpp"

namespace thalweg::detail {
namespace {

/// Calls try_walk(direction) with all the moves together, and then with the first few alone, until
/// it returns true. A variable that is no suspect has the move 0.
template <class TryWalk>
bool walk_together_and_alone(Neighbourhood& around, Items moves, const TryWalk& try_walk,
                             Index most_alone = 8) {
  const auto is_suspect = [&](Index i) { return moves[i] != 0; };
  const Index suspects = around.count(is_suspect);
  if (suspects == 0) {
    return false;
  }
  if (try_walk(moves)) {
    return true;
  }
  for (Index k = 0; suspects > 1 && k < std::min(suspects, most_alone); ++k) {
    const Index next = around.worst(is_suspect).variable - around.space().first_item();
    const Items alone =
        around.tabulate([&](Index i) { return i == next ? std::exchange(moves[i], 0) : 0; });
    if (try_walk(alone)) {
      return true;
    }
  }
  return false;
}

/// f is on a plateau if it is level over this share of a variable's scale.
constexpr double plateau_share = 1e-2;

}  // namespace

FlatPlace probe_plateau(Neighbourhood& around, const Items& tolerances, const Items& response) {
  FlatPlace found;
  const auto note_idle = [&](const Items& moves) {
    found.idle_variable = around.worst([&](Index i) { return moves[i] != 0; }).variable;
  };

  // The run came from where these variables had an effect, so the way back leads off the plateau.
  const Items ways_back = around.tabulate([&](Index i) {
    const double travel = around.travel(i);
    const double curvature = around.differences.empty() ? ratio_of(response[i], tolerances[i])
                                                        : around.differences[i].curvature();
    const double effect = (std::abs(around.gradient[i]) + curvature * travel) * travel;
    const bool is_suspect = tolerances[i] > 0 && effect <= around.noise &&
                            travel > short_share * short_share * std::abs(around.x[i]);
    return is_suspect ? around.start[i] - around.x[i] : 0;
  });
  found.has_lower_point = walk_together_and_alone(around, ways_back, [&](const Items& moves) {
    const WalkEnd end = walk(around, moves, {.longest = 1});
    if (end.level_until >= plateau_share && end.has_wall) {
      note_idle(moves);
    }
    return end.is_lower;
  });

  // For these nothing says which way to go.
  const auto short_moves = [&](bool are_at_zero) {
    return around.tabulate([&](Index i) {
      const bool is_inert = around.gradient[i] == 0 && response[i] == 0 &&
                            (around.differences.empty() || around.differences[i].curvature() == 0);
      const bool is_open = around.travel(i) == 0 || (ways_back[i] != 0 && !found.idle_variable);
      const bool is_suspect = is_inert && is_open && !around.is_on_bound(i);
      return is_suspect && (around.x[i] == 0) == are_at_zero ? short_move(around, i) : 0;
    });
  };
  const auto walk_both_ways = [&](Items moves) {
    for (int side = 0; side < 2; ++side) {
      const WalkEnd end = walk(around, moves);
      if (end.is_lower || end.is_parabola) {
        found.is_endless = end.is_endless;
        return end.is_lower;
      }
      if (end.level_until >= Walk{}.longest) {
        note_idle(moves);
      }
      std::ranges::transform(moves, moves.begin(), std::negate());
    }
    return false;
  };
  // A variable at 0 was not moved for the response, so it is less suspect, and gets no walk alone.
  found.has_lower_point = found.has_lower_point ||
                          walk_together_and_alone(around, short_moves(false), walk_both_ways) ||
                          walk_together_and_alone(around, short_moves(true), walk_both_ways, 0);
  return found;
}

bool probe_bounds(Neighbourhood& around, const Items& response) {
  constexpr double clearly = 16;
  const Items inwards = around.tabulate([&](Index i) {
    const double move = short_move(around, i);
    const double gradient = std::abs(around.gradient[i]);
    const bool is_suspect = around.is_on_bound(i) &&
                            (gradient <= clearly * (response[i] + around.error(i)) ||
                             (around.travel(i) > 0 && gradient * around.travel(i) <= around.noise));
    return is_suspect ? around.feasible_offset(i, move) : 0;
  });
  return walk_together_and_alone(around, inwards, [&](const Items& moves) {
    // A variable that has never left its bound has shown nothing of its scale.
    const Index unknown =
        around.count([&](Index i) { return moves[i] != 0 && around.travel(i) == 0; });
    return walk(around, moves, {.trusts_parabola = unknown == 0}).is_lower;
  });
}

bool has_faded(Neighbourhood& around, std::optional<Index> variable) {
  const double least_normal = around.space().is_single() ? std::numeric_limits<float>::min()
                                                         : std::numeric_limits<double>::min();
  if (std::abs(around.objective) >= least_normal || around.start_objective() <= 0) {
    return false;
  }
  const Items back = around.tabulate([&](Index i) {
    const Index own = around.space().first_item() + i;
    return variable.value_or(own) == own && !around.is_on_bound(i) ? around.start[i] - around.x[i]
                                                                   : 0;
  });
  // Beyond a true minimum f rises again.
  if (around.rise(back, -1) > 0 || around.rise(back, 1) <= 0) {
    return false;
  }
  // This share of the way is far above the rounding of x, even in float.
  constexpr double tread = 1e-5;
  double level = 0;
  double risen = 1;
  while (risen - level > tread) {
    const double middle = std::midpoint(level, risen);
    (around.rise(back, middle) > 0 ? risen : level) = middle;
  }
  // A rounded f leaves its level by stairs, and one that is 0 by design by a slope.
  const double first_stair = around.rise(back, risen);
  return first_stair < least_normal || around.rise(back, risen + tread) == first_stair;
}

bool leave_undefined_bound(Neighbourhood& around) {
  if (!around.is_separable()) {
    return false;
  }
  const Items inwards = around.tabulate([&](Index i) {
    const double width = around.bound(i).upper - around.bound(i).lower;
    const double move = std::min(short_move(around, i), short_share * width);
    return around.is_on_bound(i) ? around.feasible_offset(i, move) : 0;
  });
  // Any finite level serves to measure the trial from.
  around.objective = 0;
  return around.count([&](Index i) { return inwards[i] != 0; }) > 0 && around.response(inwards);
}

bool slide_along_edge(Neighbourhood& around) {
  const Items downhill = around.tabulate([&](Index i) {
    return around.slope[i] != 0 ? -std::copysign(short_move(around, i), around.slope[i]) : 0;
  });
  // The variables at the edge have only a sliver left to gain.
  const double sliver = short_share * short_share * std::abs(around.objective);
  const double noise = std::exchange(around.noise, std::max(around.noise, sliver));
  const bool is_lower = walk_together_and_alone(around, downhill, [&](const Items& moves) {
    return walk(around, moves, {.trusts_parabola = false}).is_lower;
  });
  around.noise = noise;
  return is_lower;
}

}  // namespace thalweg::detail
