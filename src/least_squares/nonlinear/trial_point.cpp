#include "least_squares/nonlinear/trial_point.hpp"

#include "common/lm_damping.hpp"

namespace thalweg::detail {
namespace {

constexpr double least_kept_effect = LmDamping::least_kept_effect;

}  // namespace

Parameters TrialPoint::aim(Parameters step) {
  for (Index j = 0; j < std::ssize(step); ++j) {
    trial_.x[j] = source_.columns().rounded(source_.bounds()[j].project(point_.x[j] + step[j]));
    step[j] = trial_.x[j] - point_.x[j];
  }
  return step;
}

TrialPoint::Move TrialPoint::move_there(Parameters& scale) {
  const Parameters old_norms = point_.linear->norms();
  const bool was_steep = !point_.linear->steep_entries().empty();
  if (!point_.linear->is_self_contained()) {
    point_.linear.reset();
  }
  trial_.linear = source_.linearize(trial_.x, trial_.r);
  // A step that all but fits the data is welcome whatever it does to the Jacobian. An infinite
  // slope on a bound only holds its parameter there, until the end is probed.
  const bool is_watched =
      trial_.norm > least_kept_effect * least_kept_effect * point_.norm && !reaches_bound();
  Move move = Move::refused;
  if (trial_.linear && (trial_.linear->steep_entries().empty() || was_steep || reaches_bound())) {
    move = is_watched ? judge_effects(old_norms, scale) : Move::made;
  }
  if (move == Move::made) {
    std::swap(point_, trial_);
  }
  trial_.linear.reset();
  if (!point_.linear) {
    point_.linearize_again(source_);
  }
  return move;
}

TrialPoint::Move TrialPoint::judge_effects(const Parameters& old_norms, Parameters& scale) const {
  Move move = Move::made;
  for (std::size_t j = 0; j < scale.size(); ++j) {
    if (trial_.linear->norms()[j] >= least_kept_effect * old_norms[j]) {
      continue;
    }
    const double reach = std::abs(trial_.x[j] / point_.x[j] - 1);
    if (reach > 2 && std::isfinite(reach * scale[j])) {
      scale[j] *= reach;
      move = Move::reined_in;
    } else if (move == Move::made) {
      move = Move::refused;
    }
  }
  return move;
}

/// An amplitude that stops at a bound of 0 rightly takes the effect of other parameters with it.
bool TrialPoint::reaches_bound() const {
  for (Index j = 0; j < std::ssize(trial_.x); ++j) {
    const Bound bound = source_.bounds()[j];
    if ((trial_.x[j] == bound.lower || trial_.x[j] == bound.upper) && trial_.x[j] != point_.x[j]) {
      return true;
    }
  }
  return false;
}

}  // namespace thalweg::detail
