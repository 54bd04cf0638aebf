#include "optimize/minimum_check.hpp"

#include <cmath>

#include "optimize/probes/flat_places.hpp"

namespace thalweg::detail {
namespace {

constexpr double float_epsilon = std::numeric_limits<float>::epsilon();

Cause stuck_at(Obstacle obstacle) {
  switch (obstacle) {
    case Obstacle::edge:
      return stuck_at_edge;
    case Obstacle::kink:
      return stuck_at_kink;
    case Obstacle::wrong_gradient:
      return stuck_on_wrong_gradient;
    default:
      return stagnated;
  }
}

}  // namespace

MinimumCheck::MinimumCheck(const Parts& parts, const ResolvedOptions& options, Iterates& iterates,
                           Result& result)
    : parts_(parts),
      options_(options),
      space_(parts.problem.space()),
      iterates_(iterates),
      result_(result),
      run_{parts.problem, parts.proximal, space_.allocate(), iterates.current.total()},
      scales_(parts, options, result),
      schedule_(result.iterations, space_.whole_size(), parts.problem.is_differenced(),
                iterates.current.total(), iterates.norm),
      tolerance_(std::max(options.rtol * iterates.norm, options.atol)),
      scaled_tolerance_(tolerance_),
      start_x_norm_(space_.norm(iterates.current.x)),
      precision_(space_.epsilon()) {
  space_.copy(iterates.current.x, run_.start_x);
  iterates.rescaled_norm = std::bind_front(&VariableScales::gradient_norm, &scales_);
}

bool MinimumCheck::is_small(const Point& point, double norm) const {
  if (std::isnan(norm) || norm > scaled_tolerance_) {
    return false;
  }
  if (norm == 0 || !options_.strict) {
    return true;
  }
  const double rtol = options_.rtol;
  const double size = std::abs(point.total());
  const double x_norm = scales_.x_norm(point.x);
  // An x that has shrunk towards 0 has no scale of its own, and takes the start's.
  const double minute = x_norm <= std::sqrt(rtol) * start_x_norm_ ? rtol * start_x_norm_
                                                                  : std::pow(rtol, 1.25) * x_norm;
  // Either no move as long as x itself changes f much, or f would reach 0 within a minute one.
  return norm * x_norm <= rtol * size || size <= norm * minute;
}

bool MinimumCheck::is_met(const Point& point, double norm) const {
  return norm < next_norm_ && is_small(point, norm);
}

std::optional<Occasion> MinimumCheck::at_start() const {
  const bool is_due = scales_.are_free() && options_.max_iterations > 0 &&
                      scales_.look_bad(iterates_.current, iterates_.norm);
  return is_due ? std::optional(Occasion::routine) : std::nullopt;
}

bool MinimumCheck::is_within_errors() const {
  const Point& point = iterates_.current;
  const Items slope = parts_.proximal != nullptr
                          ? parts_.proximal->projected_gradient(point, iterates_.longest_step)
                          : space_.read(point.gradient);
  return std::ranges::equal(
      slope, parts_.problem.differences(),
      [](double item, const ChosenDifference& chosen) { return std::abs(item) <= chosen.error(); });
}

std::optional<Occasion> MinimumCheck::after_iteration(const Move& move, double noise) {
  if (!options_.strict || has_trait(options_.method, trait::non_monotone)) {
    return std::nullopt;
  }
  const Point& point = iterates_.current;
  const double norm = iterates_.scaled_norm;
  last_move_ = move.length;
  // Where f tends to 0, rounding in x may change it by more than its own rounding does.
  noise += space_.epsilon() * norm * (scales_.are_set() ? scales_.x_norm(point.x) : move.x_norm);
  const bool is_differenced = parts_.problem.is_differenced();
  if (!knows_noise_ && !is_differenced) {
    // Until the noise has been measured, it may be that of arithmetic in float.
    noise += float_epsilon * std::abs(point.total());
  }
  const bool is_near = norm * std::sqrt(options_.rtol) <= scaled_tolerance_;
  const std::optional<Occasion> due =
      schedule_.after_iteration(point.total(), norm, noise, is_near);
  return is_differenced && is_within_errors() ? Occasion::floor : due;
}

Inquiry MinimumCheck::inquiry(Occasion occasion) const {
  // The whole Hessian costs a gradient for each variable. On a point that seems right it may take
  // a quarter of the run's own cost, and on another more.
  constexpr Index always_whole = 6;
  constexpr Index never_whole = 64;
  const Index size = space_.whole_size();
  const Index affordable = std::max(always_whole, result_.iterations / 4);
  const bool may_be_whole = !space_.partition() && size <= never_whole;
  const bool is_cheap = !parts_.problem.is_differenced();
  // One variable may lag behind the norm of all. But a run that is only slow may still do better.
  const double rtol = rtol_for({}, Task::minimize, precision_ >= float_epsilon);
  const bool may_improve =
      occasion == Occasion::slow || occasion == Occasion::pause || occasion == Occasion::routine;
  return {.precision = precision_,
          .share = may_improve ? rtol : 10 * rtol,
          .is_repeat = failures_ > 0,
          .creeps = creeps_,
          .whole_if_sound = may_be_whole && (size <= affordable || (is_cheap && scales_.are_set())),
          .whole_if_doubtful = may_be_whole && (size <= 2 * affordable || is_cheap),
          .is_at_floor = occasion == Occasion::floor,
          .may_step = scales_.are_free() && occasion != Occasion::limit};
}

Neighbourhood MinimumCheck::neighbourhood() {
  if (!trial_) {
    trial_ = std::make_unique<Point>(space_);
  }
  run_.step = iterates_.longest_step;
  return {run_, iterates_.current, *trial_};
}

/// Returns whether f has proved to be computed in float, or as coarsely.
bool MinimumCheck::learn_noise(Neighbourhood& around) {
  constexpr double margin = 4;
  constexpr double far_noisier = 1e4;
  const double measured = margin * measure_noise(around);
  precision_ = measured > far_noisier * around.noise ? float_epsilon : precision_;
  around.noise = std::max(around.noise, measured);
  parts_.problem.set_value_noise(measured);
  knows_noise_ = true;
  return precision_ >= float_epsilon;
}

/// Testing the steps takes many evaluations, so it is not repeated once f itself is only noise.
void MinimumCheck::recheck_differences() {
  Point& point = iterates_.current;
  if (is_all_noise_ && std::abs(point.total()) <= parts_.problem.value_noise()) {
    parts_.problem.evaluate_gradient(point);
    return;
  }
  parts_.problem.recheck_differences(point);
  is_all_noise_ = std::abs(point.total()) <= parts_.problem.value_noise();
}

Review MinimumCheck::review(Occasion occasion) {
  if (space_.whole_size() == 0) {
    return {converged};
  }
  if (!options_.strict) {
    if (occasion == Occasion::small_gradient) {
      Neighbourhood around = neighbourhood();
      result_.warning = Examination(around, inquiry(occasion)).objection();
      return {converged};
    }
    return occasion == Occasion::floor ? Review{stagnated} : Review{};
  }
  if (occasion == Occasion::routine) {
    schedule_.after_routine();
    // The default under a penalty knows nothing of narrow valleys, so a long run of it is helped
    // by the Newton steps of examinations.
    const bool needs_help = parts_.proximal != nullptr && scales_.are_free() &&
                            options_.given.method == Method::automatic && result_.iterations > 1 &&
                            inquiry(occasion).whole_if_sound;
    return needs_help ? examine(occasion) : look_at_scales();
  }
  const bool is_hopeless =
      occasion == Occasion::limit && !is_small(iterates_.current, iterates_.scaled_norm);
  return is_hopeless ? Review{} : examine(occasion);
}

Review MinimumCheck::look_at_scales() {
  Neighbourhood around = neighbourhood();
  const bool is_differenced = parts_.problem.is_differenced();
  const bool is_whole = inquiry(Occasion::routine).whole_if_sound && !is_differenced;
  const bool needs_reason = !is_whole && !is_differenced && result_.iterations > 0;
  // In its own scales the gradient is about as long as a step.
  const double length = scales_.are_set() ? iterates_.scaled_norm : last_move_;
  if (!around.is_separable() || (needs_reason && !scales_.respond_unevenly(around, length))) {
    return {};
  }
  const double least_spread = std::pow(VariableScales::clear_spread, schedule_.is_young() ? 3 : 1);
  const LocalModel model(around, is_whole, precision_);
  return rescale(around, model, least_spread) ? restart() : Review{};
}

Review MinimumCheck::examine(Occasion occasion) {
  const bool has_small_gradient = is_small(iterates_.current, iterates_.scaled_norm);
  const bool measures_noise = !parts_.problem.is_differenced() &&
                              (occasion == Occasion::slow || occasion == Occasion::floor);
  if (measures_noise) {
    parts_.problem.set_value_noise(0);
  } else if (parts_.problem.is_differenced()) {
    recheck_differences();
  }
  Neighbourhood around = neighbourhood();
  const bool is_guess = occasion == Occasion::slow && !knows_noise_;
  if (measures_noise && !learn_noise(around) && is_guess) {
    // The falls that were taken for noise may have been real.
    return {};
  }
  Examination examination(around, inquiry(occasion));
  Finding finding = examination.judge();
  // A method that cannot do better soon is not kept at it for the last digits.
  constexpr int most_near_misses = 3;
  const bool is_last_chance = occasion == Occasion::limit || occasion == Occasion::floor;
  const bool is_near_enough = finding.kind == Finding::near && has_small_gradient &&
                              (++near_misses_ > most_near_misses || is_last_chance);
  if (finding.kind == Finding::minimum || finding.kind == Finding::rounding || is_near_enough) {
    result_.warning = std::move(finding.warning);
    return {finding.kind == Finding::rounding ? converged_to_rounding : variables_settled};
  }
  if (finding.kind == Finding::unbounded) {
    result_.warning = std::move(finding.warning);
    // A saddle that the method has reached by itself is stationary, which is all that the status
    // promises. A point that it needed the probes' help to reach may be a kink.
    return failures_ == 0 ? Review{variables_settled}
                          : Review{std::bind_front(unbounded, around.objective)};
  }
  // Moves count as no iterations, so they need a limit of their own.
  constexpr int most_failures = 2000;
  if (++failures_ > most_failures) {
    return {stagnated};
  }
  if (finding.kind == Finding::better_point) {
    creeps_ += finding.is_creep ? 1 : 0;
    return move_on(occasion, examination, around);
  }
  schedule_.after_failure(occasion);
  if (occasion == Occasion::floor) {
    return retry_or_give_up(examination, around, finding.miss.variable);
  }
  if (occasion != Occasion::routine && occasion != Occasion::pause) {
    constexpr double longest_wait = 1e3;
    next_norm_ = iterates_.scaled_norm / std::clamp(2 * finding.miss.ratio, 4.0, longest_wait);
  }
  const bool has_changed = examination.has_model() && occasion != Occasion::limit &&
                           rescale(around, examination.model(), VariableScales::clear_spread);
  return has_changed ? restart() : Review{};
}

Review MinimumCheck::move_on(Occasion occasion, Examination& examination,
                             const Neighbourhood& around) {
  if (!examination.has_model()) {
    // Off a plateau or a bound, the scales may be quite different.
    schedule_.routine_in(1);
  } else {
    rescale(around, examination.model(), VariableScales::clear_spread);
    if (occasion == Occasion::routine) {
      schedule_.routine_in(std::max<Index>(4, space_.whole_size()));
    }
  }
  std::swap(iterates_.current, *trial_);
  return restart();
}

/// Fresh scales, or fresh difference steps, get another try for as long as f falls by them.
Review MinimumCheck::retry_or_give_up(Examination& examination, Neighbourhood& around,
                                      Index worst_variable) {
  if (!around.is_separable()) {
    return {stagnated};
  }
  constexpr int most_futile = 2;
  constexpr double clear_of_noise = 1e3;
  const bool is_first = floors_ == 0;
  const double before = std::exchange(floor_objective_, around.objective);
  floors_ = around.objective < before - clear_of_noise * around.noise ? 1 : floors_ + 1;
  const bool has_changed = rescale(around, examination.model(), scales_.are_set() ? 2 : 0);
  if (floors_ <= most_futile && (has_changed || is_first || parts_.problem.is_differenced())) {
    return restart();
  }
  const Obstacle obstacle = find_obstacle(around, examination.model().newton_step(around.slope));
  constexpr int most_slides = 20;
  if (obstacle == Obstacle::edge && failures_ <= most_slides && slide_along_edge(around)) {
    return move_on(Occasion::floor, examination, around);
  }
  if (obstacle != Obstacle::unknown || !scales_.are_bad()) {
    return {stuck_at(obstacle)};
  }
  return {std::bind_front(stuck_on_scales, worst_variable)};
}

bool MinimumCheck::rescale(const Neighbourhood& around, const LocalModel& model,
                           double least_spread) {
  if (!scales_.adopt(around, model, least_spread)) {
    return false;
  }
  // In these units the gradient is about as long as the way to the minimum.
  const Items& scales = model.scales();
  const Vector way = space_.make(around.tabulate([&](Index i) {
    return std::max(around.extent(i) / scales[i], std::abs(around.slope[i]) * scales[i]);
  }));
  scaled_tolerance_ = options_.rtol * space_.norm(way);
  start_x_norm_ = scales_.x_norm(run_.start_x);
  return true;
}

Review MinimumCheck::restart() {
  next_norm_ = std::numeric_limits<double>::infinity();
  schedule_.restart();
  return {.restarts = true};
}

}  // namespace thalweg::detail
