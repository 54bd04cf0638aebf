#include "optimize/probes/neighbourhood.hpp"

#include <bit>
#include <cmath>
#include <limits>

namespace thalweg::detail {

Neighbourhood::Neighbourhood(const RunFacts& run, const Point& centre, Point& trial)
    : x(run.problem.space().read(centre.x)),
      start(run.problem.space().read(run.start_x)),
      gradient(run.problem.space().read(centre.gradient)),
      differences(run.problem.differences().begin(), run.problem.differences().end()),
      objective(centre.total()),
      run_(run),
      trial_(trial) {
  constexpr double roundings = 16;
  slope = run.proximal != nullptr ? slope_at(centre) : gradient;
  // Rounding acts on f, and on each variable inside f.
  double terms = 0;
  for (Index i = 0; i < size(); ++i) {
    terms += std::isfinite(slope[i]) ? std::abs(slope[i] * x[i]) : 0;
  }
  const double magnitude = std::abs(centre.value) + std::abs(centre.penalty) + total(terms);
  noise = std::max(roundings * space().epsilon() * magnitude, run.problem.value_noise());
}

Items Neighbourhood::slope_at(const Point& point) const {
  return run_.proximal != nullptr ? run_.proximal->projected_gradient(point, run_.step)
                                  : space().read(point.gradient);
}

double Neighbourhood::feasible_offset(Index i, double offset) const {
  const Bound limits = bound(i);
  const double forwards = limits.project(x[i] + offset) - x[i];
  const double backwards = limits.project(x[i] - offset) - x[i];
  const bool turns = std::abs(backwards) > 2 * std::abs(forwards);
  return space().rounded(x[i] + (turns ? backwards : forwards)) - x[i];
}

double Neighbourhood::clipped_offset(Index i, double offset) const {
  if (run_.proximal == nullptr) {
    return offset;
  }
  const Bound piece = run_.proximal->smooth_piece(i, x[i], slope[i]);
  return std::clamp(offset, piece.lower - x[i], piece.upper - x[i]);
}

bool Neighbourhood::place_trial(const Items& offset, double t) {
  space().write(tabulate([&](Index i) { return x[i] + t * offset[i]; }), trial_.x, 0);
  if (!std::isfinite(space().norm(trial_.x))) {
    return false;
  }
  trial_.penalty = run_.proximal != nullptr ? run_.proximal->project(trial_.x) : 0;
  return true;
}

double Neighbourhood::rise(const Items& offset, double t, Need need) {
  constexpr double outside = std::numeric_limits<double>::infinity();
  if (!place_trial(offset, t)) {
    return outside;
  }
  if (need == Need::slope) {
    run_.problem.evaluate(trial_);
  }
  trial_has_gradient_ = need == Need::slope || run_.problem.evaluate_value(trial_);
  const double change = trial_.total() - objective;
  return std::isfinite(change) ? change : outside;
}

bool Neighbourhood::complete_trial() {
  if (!std::exchange(trial_has_gradient_, true)) {
    run_.problem.evaluate_gradient(trial_);
  }
  return std::isfinite(space().norm(trial_.gradient)) ||
         (run_.proximal != nullptr && run_.proximal->drop_blocked_slopes(trial_));
}

std::optional<Items> Neighbourhood::response(const Items& offset, double t) {
  if (!std::isfinite(rise(offset, t, Need::slope)) || !complete_trial()) {
    return std::nullopt;
  }
  Items change = space().read(trial_.gradient);
  std::ranges::transform(change, gradient, change.begin(), std::minus());
  return change;
}

Worst Neighbourhood::worst_of_ranks(Worst own) const {
  if (!space().partition()) {
    return own;
  }
  // Numbers that are not negative have the same order as their bits.
  Comm& comm = *space().partition()->comm;
  const std::vector<Index> ratios = comm.gather(std::bit_cast<Index>(own.ratio));
  const auto rank = std::ranges::max_element(ratios) - ratios.begin();
  return {std::bit_cast<double>(ratios[rank]), comm.gather(own.variable)[rank]};
}

}  // namespace thalweg::detail
