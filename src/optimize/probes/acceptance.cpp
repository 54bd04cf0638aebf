// The last part of an examination: the probes for what a stationary point may still hide, and the
// warnings that they lead to.
#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "common/accuracy_limits.hpp"
#include "optimize/probes/examination.hpp"
#include "optimize/probes/flat_places.hpp"

namespace thalweg::detail {
namespace {

/// An error above this share is worth a warning. The estimate may be low by a small factor.
constexpr double plainly_wrong = 3e-3;

std::string plateau_warning(Index variable) {
  return fmt::format(
      "x is on a plateau: variable {} (counting from 1) has no effect on f here, so its value is "
      "not determined. If it should have one, start it elsewhere, or give it bounds.",
      variable + 1);
}

constexpr std::string_view lower_point_warning =
    "the gradient meets the tolerance, but x is on a plateau or a saddle, and f falls again "
    "further on. Give neither rtol nor atol, and the run goes on from such a point.";

constexpr std::string_view valley_warning =
    "f is level, or nearly so, along a combination of the variables, so the minimum is not unique "
    "or may lie far along that valley. Centre the data, or drop a variable whose effect others "
    "share.";

constexpr std::string_view saddle_warning =
    "f falls without end to the side of x, so x is a saddle point or a maximum, not a minimum. "
    "Check the signs in f, or give bounds.";

double dot(const Items& a, const Items& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Moves an offset from x across a valley to its floor, by Newton's steps in the directions that
/// the model resolves. Returns the rise of f there. The model is whole, so there are no ranks.
double sink_to_floor(Neighbourhood& around, const LocalModel& model, Items& offset) {
  constexpr int most_steps = 3;
  const std::vector<Items> floors = model.unresolved_directions();
  const Items& scales = model.scales();
  double rise = around.rise(offset);
  for (int steps = 0; steps < most_steps && std::isfinite(rise) && around.complete_trial();
       ++steps) {
    Items slope = around.trial_slope();
    for (const Items& floor : floors) {
      const double along = dot(slope, floor);
      slope = around.tabulate(
          [&](Index i) { return slope[i] - along * floor[i] / scales[i] / scales[i]; });
    }
    const Items step = model.newton_step(slope);
    const auto moved = [&](double t) {
      return around.tabulate([&](Index i) { return offset[i] + t * step[i]; });
    };
    // The curvature here is not the model's, so a parabola gives the step its length.
    const double fall = -dot(slope, step);
    const Items next = moved(fall / (2 * (around.rise(moved(1)) - rise + fall)));
    const double next_rise = around.rise(next);
    if (!(next_rise < rise)) {
      break;
    }
    offset = next;
    rise = next_rise;
  }
  return rise;
}

/// Looks for a lower point along a valley that bends, or whose direction is known too roughly for
/// a straight walk to stay in it. Returns whether the neighbourhood's trial is such a point.
bool follow_floor(Neighbourhood& around, const LocalModel& model, const Items& floor, double far) {
  Items offset;
  const auto rise_at = [&](double t) {
    offset = around.tabulate([&](Index i) { return t * floor[i]; });
    return sink_to_floor(around, model, offset);
  };
  const auto is_lower = [&](double rise) {
    return rise < -around.noise && around.response(offset).has_value();
  };
  const double ahead = rise_at(far);
  if (is_lower(ahead)) {
    return true;
  }
  const double behind = rise_at(-far);
  if (is_lower(behind)) {
    return true;
  }
  // The parabola through the three points shows a minimum that is nearer, which matters if it
  // plainly differs from x.
  const double vertex = far * (behind - ahead) / (2 * (behind + ahead));
  const auto is_moved = [&](Index i) {
    return std::abs(vertex * floor[i]) > plainly_wrong * std::abs(around.x[i]);
  };
  return std::isfinite(vertex) && around.count(is_moved) > 0 && is_lower(rise_at(vertex));
}

/// Whether f is next to nothing beside its fall, as it is at a singular minimum of a sum of
/// squares.
bool has_vanished(const Neighbourhood& around, double precision) {
  return std::abs(around.objective) <= precision * around.objective_scale();
}

}  // namespace

/// Returns the size of each variable. The start supplies one for a variable that ends near 0.
Items Examination::sizes() const {
  return around_.tabulate(
      [&](Index i) { return std::max(std::abs(around_.x[i]), around_.travel(i) / 10); });
}

/// A direction without measurable curvature may be the floor of a valley. Values of f at a good
/// distance along it show whether that falls, or rises by more than an error in the direction
/// would.
Examination::Valley Examination::probe_valleys() {
  constexpr double good_distance = 0.25;
  constexpr double never_flat = 1e-9;
  Valley found = Valley::none;
  for (const Items& floor : model_ ? model_->unresolved_directions() : std::vector<Items>()) {
    const double t = good_distance / model().forward_error(floor, sizes()).ratio;
    if (!std::isnormal(t)) {
      continue;
    }
    double rises = 0;
    for (const double side : {t, -t}) {
      const double rise = around_.rise(floor, side);
      const Items way = around_.tabulate([&](Index i) { return side * floor[i]; });
      if (rise < -16 * around_.noise && walk(around_, way).is_lower) {
        return Valley::falls;
      }
      rises += rise;
    }
    // A valley that has had to be crept along is not known to end where the creeping does.
    const bool is_level = rises / t / t <= std::min(model().blur() * model().blur(), never_flat);
    // Nor is one whose slope finite differences cannot see, unless f has all but vanished in it.
    constexpr double sharp = 1e-4;
    const bool is_unseen = !around_.differences.empty() && model().blur() <= sharp &&
                           !has_vanished(around_, inquiry_.precision);
    if (is_level || is_unseen || inquiry_.creeps > 0) {
      found = Valley::unknown;
    } else if (follow_floor(around_, model(), floor, t)) {
      return Valley::falls;
    }
  }
  return found;
}

/// Returns the largest distance from the minimum as a share of the variable's size.
Worst Examination::plain_error() {
  const Items step = model().newton_step(around_.slope);
  const Items doubt = model().uncertainty();
  const Items& scales = model().scales();
  const double longest =
      around_.worst([&](Index i) { return around_.travel(i) / scales[i]; }).ratio;
  const Items distances = around_.tabulate([&](Index i) {
    // One that started at 0 and cannot be told from it has no size of its own to be judged by. Its
    // doubt must then be small beside the way that the others have come.
    const bool is_zero = around_.start[i] == 0 && std::abs(around_.x[i]) <= 4 * doubt[i] &&
                         (longest == 0 || doubt[i] / scales[i] <= large_error * longest);
    return is_zero || !model().has_effect(i) ? 0 : std::max(std::abs(step[i]), doubt[i]);
  });
  return model().forward_error(distances, sizes());
}

WalkEnd Examination::leave_saddle() {
  std::optional<Items> way = model_ ? model_->negative_curvature() : std::nullopt;
  WalkEnd end;
  // At an inflection or a kink, f falls on one side only.
  for (int side = 0; way && side < 2 && !end.is_lower; ++side) {
    end = walk(around_, *way, {.longest = 1e9, .trusts_parabola = false});
    std::ranges::transform(*way, way->begin(), std::negate());
  }
  return end;
}

Finding Examination::as_unbounded() {
  return {Finding::unbounded, {}, std::string(saddle_warning)};
}

Finding Examination::accept(Finding::Kind kind, std::optional<Index> idle_variable) {
  if (probe_bounds(around_, backward_.response)) {
    return {Finding::better_point};
  }
  // A loss that has fallen to exactly 0 is flat there by design.
  const bool is_spent = around_.objective == 0 && around_.start_objective() > 0;
  if (idle_variable) {
    const bool is_by_design = is_spent && !has_faded(around_, idle_variable);
    return {kind, {}, is_by_design ? "" : plateau_warning(*idle_variable)};
  }
  if (const WalkEnd end = leave_saddle(); end.is_lower) {
    return end.is_endless ? as_unbounded() : Finding{Finding::better_point};
  }
  constexpr int most_creeps = 10;
  const Valley valley = probe_valleys();
  if (valley == Valley::falls && inquiry_.creeps < most_creeps) {
    return {.kind = Finding::better_point, .is_creep = true};
  }
  if (kind == Finding::rounding || (model_ && !around_.differences.empty())) {
    if (const Worst error = plain_error(); error.ratio > plainly_wrong) {
      return {kind,
              {},
              fmt::format("the noise in f, about {:.0e}, leaves variable {} (counting from 1) in "
                          "doubt by {:.0e} of its size. Compute f more precisely, without any "
                          "large constant term{}.",
                          around_.noise, error.variable + 1, error.ratio,
                          around_.differences.empty() ? "" : ", or give its gradient")};
    }
  }
  // Negative curvature with no way down comes from a valley that bends within the model's steps.
  const bool is_bent =
      model_ && model_->negative_curvature() && !has_vanished(around_, inquiry_.precision);
  return {kind,
          {},
          std::string((valley != Valley::none || is_bent) && !is_spent ? valley_warning : "")};
}

std::string Examination::objection() {
  const double goal = three_digits / inquiry_.share;
  backward_ = measure_backward_error(around_, tolerances_, goal);
  if (!around_.is_separable()) {
    return {};
  }
  const FlatPlace flat = probe_plateau(around_, tolerances_, backward_.response);
  if (flat.has_lower_point || probe_bounds(around_, backward_.response)) {
    return std::string(flat.is_endless ? saddle_warning : lower_point_warning);
  }
  if (flat.idle_variable) {
    return accept(Finding::minimum, flat.idle_variable).warning;
  }
  if (!inquiry_.whole_if_sound && backward_.worst.ratio <= goal) {
    return {};
  }
  if (const Worst error = plain_error(); error.ratio > plainly_wrong) {
    return fmt::format(
        "the gradient meets the tolerance, but variable {} (counting from 1) is still about {:.0e} "
        "of its size from the minimum. Give neither rtol nor atol, and each variable is judged by "
        "its own scale.",
        error.variable + 1, error.ratio);
  }
  if (probe_valleys() != Valley::none) {
    return std::string(valley_warning);
  }
  const WalkEnd end = leave_saddle();
  return end.is_lower ? std::string(end.is_endless ? saddle_warning : lower_point_warning) : "";
}

}  // namespace thalweg::detail
