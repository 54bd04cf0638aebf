#include "optimize/probes/examination.hpp"

#include <cmath>

#include "optimize/probes/flat_places.hpp"

namespace thalweg::detail {
namespace {

/// A ratio below this may come from chance, or from a few iterations too few.
constexpr double mild_miss = 16;

constexpr std::string_view faded_warning =
    "x is on a plateau where f has faded to 0 by rounding or underflow, so f may have no minimum. "
    "Give bounds, or add a term that grows with x.";

}  // namespace

Examination::Examination(Neighbourhood& around, const Inquiry& inquiry)
    : around_(around), inquiry_(inquiry) {
  // Among n variables, one is near 0 by chance to about 1 / n of the usual size.
  const auto count = static_cast<double>(around.space().whole_size());
  tolerances_ = tolerances(inquiry.share, std::min(count * inquiry.share, three_digits / 4));
}

/// A variable is judged by its travel, which does not depend on its origin, and by its size, which
/// does not depend on the start. Neither can ask for less than its rounding.
Items Examination::tolerances(double of_travel, double of_size) const {
  const double of_rounding = 4 * around_.space().epsilon();
  return around_.tabulate([&](Index i) {
    const double size = std::abs(around_.x[i]);
    const double tolerance = std::min(of_travel * around_.travel(i), of_size * size);
    return around_.is_held(i) ? 0 : std::max(tolerance, of_rounding * size);
  });
}

LocalModel& Examination::model() {
  if (!model_) {
    const bool is_sound = !backward_.response.empty() && backward_.worst.ratio <= 1;
    const bool is_whole =
        is_sound && !inquiry_.is_at_floor ? inquiry_.whole_if_sound : inquiry_.whole_if_doubtful;
    model_.emplace(around_, is_whole, inquiry_.precision);
  }
  return *model_;
}

Finding Examination::judge() {
  backward_ = measure_backward_error(around_, tolerances_, 1);
  const Worst miss = backward_.worst;
  if (!around_.is_separable()) {
    const bool is_near = miss.ratio * inquiry_.share <= three_digits;
    return miss.ratio <= 1 ? Finding{Finding::minimum}
                           : Finding{is_near ? Finding::near : Finding::unsettled, miss};
  }
  const FlatPlace flat = probe_plateau(around_, tolerances_, backward_.response);
  if (flat.is_endless && miss.ratio <= 1) {
    return as_unbounded();
  }
  const auto distance = [&](Index i) {
    const double ratio = ratio_of(around_.slope[i], backward_.response[i]);
    return ratio > 1 ? ratio * tolerances_[i] : 0;
  };
  if (!flat.has_lower_point && has_faded(around_)) {
    return {Finding::minimum, {}, std::string(faded_warning)};
  }
  if (flat.has_lower_point || try_zeros(around_.tabulate(distance), 0)) {
    return {Finding::better_point};
  }
  const bool needs_model = inquiry_.whole_if_sound || !around_.differences.empty();
  if (!needs_model && miss.ratio <= 1) {
    return accept(Finding::minimum, flat.idle_variable);
  }
  if (!needs_model && miss.ratio <= mild_miss && !inquiry_.is_at_floor && !flat.idle_variable) {
    return {Finding::near, miss};
  }
  return judge_by_model(flat.idle_variable);
}

Finding Examination::judge_by_model(std::optional<Index> idle_variable) {
  // A small backward error still leaves x far off along a narrow valley, which Newton's step shows.
  constexpr double forward_margin = 100;
  const Items step = model().newton_step(around_.slope);
  const double share = std::min(forward_margin * inquiry_.share, three_digits);
  widen_vanishing();
  // After a far start the gradient's norm has proved little, so no margin is given.
  const Items wider = tolerances(share, share);
  const Items allowed = around_.tabulate([&](Index i) {
    const bool is_far = around_.start[i] != 0 && may_vanish(i) && model().is_whole();
    return is_far ? tolerances_[i] : std::max(tolerances_[i], wider[i]);
  });
  const Worst forward = model().forward_error(step, allowed);
  const Worst miss = forward.ratio > backward_.worst.ratio ? forward : backward_.worst;
  if (miss.ratio <= 1) {
    return accept(Finding::minimum, idle_variable);
  }
  const bool is_within_errors =
      around_.count([&](Index i) { return std::abs(around_.slope[i]) > around_.error(i); }) == 0;
  if (!is_within_errors && (try_zeros(step, 0.5) || try_zeros(negligible_items(), 0) ||
                            (!idle_variable && try_newton_step()))) {
    return {Finding::better_point};
  }
  if ((inquiry_.is_at_floor || idle_variable || is_within_errors) &&
      (miss.ratio <= mild_miss || is_explained_by_noise(idle_variable.has_value()))) {
    return accept(Finding::rounding, idle_variable);
  }
  if (inquiry_.is_at_floor && try_downhill()) {
    return {Finding::better_point};
  }
  const bool is_near = backward_.worst.ratio * inquiry_.share <= three_digits &&
                       forward.ratio * share <= three_digits;
  return {is_near ? Finding::near : Finding::unsettled, miss};
}

/// Whether a variable's minimum may be at 0, where it would never be right relative to its size.
bool Examination::may_vanish(Index i) const {
  constexpr double shrunk = 1e-2;
  return around_.start[i] == 0 || std::abs(around_.x[i]) <= shrunk * std::abs(around_.start[i]);
}

/// Gives such variables the tolerances of those that they are coupled to, and probes again.
void Examination::widen_vanishing() {
  // The whole Hessian shows every coupling, except for that through rounding.
  const double coupling =
      model().is_whole() ? 256 * inquiry_.precision / inquiry_.share : LocalModel::unknown_coupling;
  const Items raised = model().passed_on(
      tolerances_, inquiry_.is_repeat ? std::min(coupling, LocalModel::unknown_coupling) : 0);
  const Items widened = around_.tabulate([&](Index i) {
    const double limit = around_.start[i] == 0 ? raised[i] : inquiry_.share * around_.travel(i);
    return may_vanish(i) ? std::max(tolerances_[i], std::min(raised[i], limit)) : tolerances_[i];
  });
  const auto is_left_failing = [&](Index i) {
    return widened[i] <= 2 * tolerances_[i] &&
           std::abs(around_.slope[i]) > mild_miss * backward_.response[i];
  };
  const auto has_grown = [&](Index i) { return widened[i] > 2 * tolerances_[i]; };
  const bool is_worth_probing = backward_.worst.ratio > 1 && around_.count(is_left_failing) == 0 &&
                                around_.count(has_grown) > 0;
  tolerances_ = widened;
  if (is_worth_probing) {
    backward_ = measure_backward_error(around_, tolerances_, 1);
  }
}

/// Returns the items of x that are next to nothing beside the run's travel, and 0 for the others.
/// Near a singular minimum at 0, Newton's step does not show that they are on their way there.
Items Examination::negligible_items() {
  const Items& scales = model().scales();
  const double longest =
      around_.worst([&](Index i) { return around_.travel(i) / scales[i]; }).ratio;
  return around_.tabulate([&](Index i) {
    return std::abs(around_.x[i]) <= three_digits * longest * scales[i] ? around_.x[i] : 0;
  });
}

/// Until a variable gets to a minimum at 0, it looks like one whose minimum is merely tiny. Setting
/// it to 0 serves both. That is kept if no more than `share_left` of its slope is left.
bool Examination::try_zeros(const Items& distances, double share_left) {
  constexpr double much_of_itself = 0.05;
  const Items offset = around_.tabulate([&](Index i) {
    const bool is_vanishing = may_vanish(i) && around_.bound(i).project(0) == 0 &&
                              std::abs(distances[i]) >= much_of_itself * std::abs(around_.x[i]);
    return is_vanishing ? -around_.x[i] : 0;
  });
  if (around_.count([&](Index i) { return offset[i] != 0; }) == 0 ||
      around_.rise(offset, 1, Need::slope) > around_.noise || !around_.complete_trial()) {
    return false;
  }
  const Items slope = around_.trial_slope();
  return around_.count([&](Index i) {
    return offset[i] != 0 && std::abs(slope[i]) > share_left * std::abs(around_.slope[i]);
  }) == 0;
}

bool Examination::try_newton_step() {
  if (!inquiry_.may_step || !model().is_whole()) {
    return false;
  }
  const Items step = model().newton_step(around_.slope);
  for (const double t : {1.0, 0.25, 0.03}) {
    const double rise = around_.rise(step, t);
    if (rise < -around_.noise) {
      return around_.complete_trial();
    }
    // Where f cannot tell the two points apart, the gradient does.
    if (rise <= around_.noise) {
      return around_.complete_trial() &&
             4 * model().decrease(around_.trial_slope()) < model().decrease(around_.slope);
    }
  }
  return false;
}

/// Walks downhill by the signs of the gradient alone. Its size may be of no use, as that of a
/// finite difference is where the slope is infinite.
bool Examination::try_downhill() {
  const Items way = around_.tabulate([&](Index i) {
    const bool is_stuck = around_.slope[i] != 0 && around_.travel(i) == 0;
    return is_stuck ? -std::copysign(short_move(around_, i), around_.slope[i]) : 0;
  });
  return around_.count([&](Index i) { return way[i] != 0; }) > 0 &&
         walk(around_, way, {.trusts_parabola = false}).is_lower;
}

/// Whether the fall that is left, beyond what errors in the gradient account for, is lost in the
/// noise of f.
bool Examination::is_explained_by_noise(bool is_on_plateau) {
  const Items certain = around_.tabulate([&](Index i) {
    const double slope = around_.slope[i];
    return std::copysign(std::max(std::abs(slope) - 2 * around_.error(i), 0.0), slope);
  });
  const double decrease = model().decrease(certain);
  if (!(decrease <= 4 * around_.noise)) {
    return false;
  }
  if (decrease == 0 || is_on_plateau) {
    return true;
  }
  // The model takes a kink for a great curvature. Only true curvature goes on raising the slope.
  constexpr double further = 128;
  const std::optional<Items> change = around_.response(model().newton_step(certain), -further);
  return change && model().decrease(*change) >= further * decrease;
}

}  // namespace thalweg::detail
