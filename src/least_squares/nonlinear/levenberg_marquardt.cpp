// Levenberg-Marquardt, with the column scaling of More (1978). Parameters with an active bound stay
// fixed for the step, and the others are projected onto their bounds.
#include <algorithm>
#include <numeric>

#include "common/lm_damping.hpp"
#include "control/monitor.hpp"
#include "least_squares/nonlinear/fit_messages.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"
#include "least_squares/nonlinear/residual_differences.hpp"
#include "least_squares/nonlinear/trial_point.hpp"

namespace thalweg::detail {
namespace {

class LevenbergMarquardt {
public:
  LevenbergMarquardt(const FitContext& context, FitPoint& point)
      : source_(context.source),
        options_(context.options),
        test_(context.test),
        gives_way_(context.gives_way),
        point_(point),
        trial_(source_, point),
        scale_(point.linear->norms()),
        start_norm_(point.norm),
        removable_(test_.removable(point)),
        first_removable_(removable_),
        least_removable_(removable_),
        monitor_(options_, result_) {}

  Result run() && {
    monitor_.record(state(0));
    try {
      iterate().put_into(result_);
    } catch (const OutOfEvaluations&) {
      stopped_by(StoppingTest::max_evaluations, facts()).put_into(result_);
    }
    result_.observed = monitor_.observed(source_.rows().epsilon());
    return std::move(result_);
  }

private:
  Termination iterate() {
    while (true) {
      const bool is_met = test_.is_met(point_, removable_);
      const std::optional<Parameters> refinement =
          is_met && is_refining_ ? test_.unsettled_step(point_, removable_) : std::nullopt;
      if (is_met && !refinement) {
        return converged(facts());
      }
      if (const StoppingTest fired = monitor_.check_limits(); fired != StoppingTest::none) {
        return stopped_by(fired, facts());
      }
      if (should_give_way()) {
        return stopped_by(StoppingTest::max_iterations, facts());
      }
      if (refinement) {
        refine(*refinement);
      } else if (!has_stalled()) {
        was_reined_in_ = false;
        if (!try_step()) {
          ++rejections_;
          if (!was_reined_in_) {
            damping_.reject();
          }
        }
      } else if (!recover()) {
        return end_at_stall();
      }
    }
  }

  /// Heavy rows make a narrow curved valley, along which the steps would crawl.
  bool should_give_way() {
    constexpr Index many_steps = 100;
    return result_.iterations == many_steps && gives_way_ && point_.linear->is_self_contained() &&
           std::exchange(gives_way_, nullptr)(point_.x);
  }

  /// The fit has stalled after some flat steps that bring it no nearer to optimality. Differences
  /// and noise make such steps dear and their gains chance, so fewer are tried then.
  bool has_stalled() const {
    const int most_misses = source_.differences() != nullptr || test_.is_noisy(point_) ? 2 : 8;
    return misses_ >= most_misses || !std::isfinite(damping_.value);
  }

  Termination end_at_stall() {
    if (!test_.is_rounding(point_)) {
      return fit_stalled(facts(), has_left_domain_);
    }
    // A residual that is all but rounding to its large rows may still matter to its small ones.
    constexpr double near_rounding = 1000;
    if (removable_ <= near_rounding * test_.rounding(point_)) {
      warn_of_unsettled(test_.unsettled_step(point_, removable_).value_or(Parameters()));
    }
    return converged_to_rounding(facts());
  }

  void restart() {
    scale_ = point_.linear->norms();
    damping_ = {};
    misses_ = rejections_ = 0;
    removable_ = least_removable_ = test_.removable(point_);
  }

  /// At a stall that leaves something to gain, it doubts the noise level, the difference steps, the
  /// scales and the damping, and starts afresh. Returns false if that has been tried here.
  bool recover() {
    const double slight = std::min(std::sqrt(source_.precision()), 1e-4);
    if (removable_ <= slight * point_.norm) {
      return false;
    }
    test_.measure_noise(point_);
    constexpr double least_progress = 0.99;
    if (point_.norm >= least_progress * norm_at_recovery_) {
      return false;
    }
    norm_at_recovery_ = point_.norm;
    if (DifferenceJacobian* const differences = source_.differences(); differences != nullptr) {
      differences->recheck();
      if (auto linear = source_.linearize(point_.x, point_.r)) {
        point_.linear = std::move(linear);
      } else if (!point_.linear->is_self_contained()) {
        point_.linearize_again(source_);
      }
    }
    restart();
    return true;
  }

  /// Sets step_ and the trial's x, and returns what the linear model predicts of them.
  LmDamping::Trial propose() {
    step_ = trial_.aim(point_.linear->step(test_.of_free(scale_, point_), damping_.value,
                                           forcing_term(removable_, first_removable_)));
    // The reductions are those of ||r||^2, relative to it.
    const double norm = point_.norm;
    const double slope = std::inner_product(
        step_.begin(), step_.end(), point_.linear->gradient().begin(), 0.0, std::plus{},
        [norm](double s, double g) { return s / norm * (g / norm); });
    return {.predicted = -2 * slope - std::pow(point_.linear->length_of(step_) / norm, 2),
            .actual = 0,
            .noise = ParameterAtEnd::noise_margin * test_.rounding(point_) / norm};
  }

  /// A step may be flat merely because the scales are those of a far start, or because the damping
  /// is large beside the angle between two columns. Until a rejection shows that they are needed,
  /// both are lowered.
  LmDamping::Trial propose_visible_step() {
    constexpr double stride = 100;
    LmDamping::Trial trial = propose();
    const double promised = std::pow(removable_ / point_.norm, 2);
    const bool is_held_back =
        stride * std::abs(trial.predicted) < promised && removable_ > test_.rounding(point_);
    if (trial.is_flat() && rejections_ == 0 && misses_ == 0 && is_held_back) {
      scale_ = point_.linear->norms();
      const double least_damping = std::pow(source_.columns().epsilon(), 2);
      const double enough = std::min(stride * trial.noise, promised / 2);
      for (trial = propose(); std::abs(trial.predicted) <= enough && damping_.value > least_damping;
           trial = propose()) {
        damping_.value /= stride;
      }
    }
    return trial;
  }

  bool try_step() {
    LmDamping::Trial trial = propose_visible_step();
    misses_ += trial.is_flat() ? 1 : 0;
    if (!std::isfinite(trial.predicted) || trial.predicted < -trial.noise) {
      return false;
    }
    const double norm = point_.norm;
    const double reached = trial_.evaluate();
    has_left_domain_ = has_left_domain_ || !std::isfinite(reached);
    trial.actual = (1 - reached / norm) * (1 + reached / norm);
    const double before = removable_;
    if (!trial.is_acceptable() || !move_to_trial()) {
      return false;
    }
    if (!trial.is_flat() || removable_ < 0.99 * least_removable_) {
      misses_ = rejections_ = 0;
      least_removable_ = removable_;
    }
    constexpr double clear_fall = 1e-6;
    has_left_domain_ = has_left_domain_ && trial.actual < clear_fall;
    damping_.accept(trial, before, removable_, [](double x) { return std::pow(x, 3); });
    return true;
  }

  /// Takes an undamped step that is too small for the norm of the residual to judge. As in
  /// iterative refinement, such steps go on while they shrink, and here also while the Jacobian
  /// changes.
  void refine(const Parameters& step) {
    constexpr int most_refinements = 40;
    constexpr double slight_change = 1e-3;
    const Parameters old_norms = point_.linear->norms();
    if (++refinements_ > most_refinements || !take_part_of(step)) {
      is_refining_ = false;
      warn_of_unsettled(step);
      return;
    }
    Parameters effects(step_.size());
    std::ranges::transform(step_, old_norms, effects.begin(), std::multiplies());
    const double length = norm_of(effects);
    const bool is_linear = std::ranges::equal(
        old_norms, point_.linear->norms(),
        [](double old, double now) { return std::abs(now - old) <= slight_change * old; });
    is_refining_ = length < std::exchange(last_refinement_, length) / 2 || !is_linear;
  }

  /// Moves by the step or by a part of it, if one is no worse than rounding explains.
  bool take_part_of(const Parameters& step) {
    for (const double share : {1.0, 1.0 / 4, 1.0 / 16}) {
      Parameters part = step;
      std::ranges::for_each(part, [=](double& item) { item *= share; });
      step_ = trial_.aim(std::move(part));
      if (trial_.evaluate() <= point_.norm + 2 * test_.rounding(point_) && move_to_trial()) {
        return true;
      }
    }
    return false;
  }

  void warn_of_unsettled(const Parameters& step) {
    for (Index j = 0; j < std::ssize(step) && result_.warning.empty(); ++j) {
      if (std::abs(step[j]) > large_error * std::abs(point_.x[j]) &&
          !test_.is_vanishing(point_, j)) {
        result_.warning = blurred_warning(source_, j);
      }
    }
  }

  /// Completes an iteration. Returns false, and stays, if the Jacobian at the trial is unusable.
  bool move_to_trial() {
    const double old_norm = point_.norm;
    const double old_length = norm_of(point_.x);
    const TrialPoint::Move move = trial_.move_there(scale_);
    was_reined_in_ = was_reined_in_ || move == TrialPoint::Move::reined_in;
    if (move != TrialPoint::Move::made) {
      return false;
    }
    std::ranges::transform(
        scale_, point_.linear->norms(), scale_.begin(),
        [](double scale, double norm) { return std::max(scale * LmDamping::scale_memory, norm); });
    removable_ = test_.removable(point_);
    monitor_.record_iteration(state(1), [this] { return point_.x; });
    monitor_.check_change(old_norm * old_norm / 2, point_.norm * point_.norm / 2, old_length,
                          norm_of(step_));
    return true;
  }

  Iteration state(double step_size) const {
    return {.residual_norm = point_.norm,
            .relative_residual = start_norm_ > 0 ? point_.norm / start_norm_ : 0,
            .objective = point_.norm * point_.norm / 2,
            .gradient_norm = test_.gradient_norm(point_),
            .step_size = step_size};
  }

  TerminationContext facts() const {
    return monitor_.context(test_.convergence_measure(point_), source_.rows().is_single());
  }

  ResidualSource& source_;
  const ResolvedOptions& options_;
  FitTest& test_;
  GivesWay gives_way_;
  FitPoint& point_;
  TrialPoint trial_;
  /// A slowly decaying maximum of the norm of each column of the Jacobian.
  Parameters scale_;
  LmDamping damping_;
  double start_norm_;
  double removable_;
  double first_removable_;
  double least_removable_;
  /// The step to the trial.
  Parameters step_;
  /// The flat steps, and the rejected ones, since the last progress.
  int misses_ = 0;
  int rejections_ = 0;
  /// Whether F was not finite at a trial since the last clear progress.
  bool has_left_domain_ = false;
  double norm_at_recovery_ = std::numeric_limits<double>::infinity();
  bool is_refining_ = true;
  int refinements_ = 0;
  /// The length of the last refinement, with each parameter scaled by its column.
  double last_refinement_ = std::numeric_limits<double>::infinity();
  bool was_reined_in_ = false;
  Result result_;
  Monitor monitor_;
};

}  // namespace

Result run_levenberg_marquardt(const FitContext& context, FitPoint& point) {
  return LevenbergMarquardt(context, point).run();
}

}  // namespace thalweg::detail
