// Levenberg-Marquardt, with the column scaling of More (1978). Parameters with an active bound stay
// fixed for the step, and the others are projected onto their bounds.
#include <algorithm>
#include <numeric>

#include "common/lm_damping.hpp"
#include "control/monitor.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

class LevenbergMarquardt {
public:
  LevenbergMarquardt(const FitContext& context, FitPoint& point)
      : source_(context.source),
        options_(context.options),
        bounds_(context.bounds),
        test_(context.test),
        point_(point),
        trial_{.x = point.x, .r = source_.rows().allocate()},
        scale_(point.linear->norms()),
        start_norm_(point.norm),
        removable_(test_.removable(point)),
        first_removable_(removable_),
        least_removable_(removable_),
        monitor_(options_, result_) {}

  Result run() && {
    monitor_.record(state(0));
    iterate().put_into(result_);
    result_.observed = monitor_.observed(source_.rows().epsilon());
    return std::move(result_);
  }

private:
  static constexpr double least_kept_effect = LmDamping::least_kept_effect;
  /// The fit stagnates after this many flat steps that bring it no nearer to optimality.
  static constexpr int most_misses = 8;

  Termination iterate() {
    while (!test_.is_met(point_, removable_)) {
      if (const StoppingTest fired = monitor_.check_limits(); fired != StoppingTest::none) {
        return stopped_by(fired, facts());
      }
      if (misses_ >= most_misses || !std::isfinite(damping_.value)) {
        return test_.is_rounding(point_) ? converged_to_rounding(facts()) : stagnated(facts());
      }
      was_reined_in_ = false;
      if (!try_step() && !was_reined_in_) {
        damping_.reject();
      }
    }
    return converged(facts());
  }

  /// Sets the trial's x, and returns the step to it.
  Parameters propose() {
    Parameters step = point_.linear->step(test_.of_free(scale_, point_), damping_.value,
                                          forcing_term(removable_, first_removable_));
    for (std::size_t j = 0; j < step.size(); ++j) {
      trial_.x[j] = source_.columns().rounded(bounds_[j].project(point_.x[j] + step[j]));
      step[j] = trial_.x[j] - point_.x[j];
    }
    return step;
  }

  bool try_step() {
    const Parameters step = propose();
    // The reductions are those of ||r||^2, relative to it.
    const double norm = point_.norm;
    const double slope = std::inner_product(
        step.begin(), step.end(), point_.linear->gradient().begin(), 0.0, std::plus{},
        [norm](double s, double g) { return s / norm * (g / norm); });
    const double predicted = -2 * slope - std::pow(point_.linear->length_of(step) / norm, 2);
    const double noise = 16 * test_.rounding(point_) / norm;
    LmDamping::Trial trial{.predicted = predicted, .actual = 0, .noise = noise};
    misses_ += trial.is_flat() ? 1 : 0;
    if (!std::isfinite(predicted) || predicted < -noise) {
      return false;
    }
    trial_.norm = source_.evaluate(trial_.x, trial_.r);
    trial.actual = (1 - trial_.norm / norm) * (1 + trial_.norm / norm);
    if (!trial.is_acceptable() || !move_to_trial()) {
      return false;
    }

    const double before = std::exchange(removable_, test_.removable(point_));
    if (!trial.is_flat() || removable_ < 0.99 * least_removable_) {
      misses_ = 0;
      least_removable_ = removable_;
    }
    damping_.accept(trial, before, removable_, [](double x) { return std::pow(x, 3); });
    monitor_.record_iteration(state(1), [this] { return point_.x; });
    monitor_.check_change(norm * norm / 2, point_.norm * point_.norm / 2, norm_of(trial_.x),
                          norm_of(step));
    return true;
  }

  /// Returns false, and stays, if the Jacobian there is unusable.
  bool move_to_trial() {
    const Parameters old_norms = point_.linear->norms();
    point_.linear.reset();
    trial_.linear = source_.linearize(trial_.x, trial_.r);
    bool is_usable = trial_.linear != nullptr;
    // A step that all but fits the data is welcome whatever it does to the Jacobian.
    const bool is_watched =
        trial_.norm > least_kept_effect * least_kept_effect * point_.norm && !reaches_bound();
    is_usable = is_usable && (!is_watched || keeps_effects(old_norms));
    if (!is_usable) {
      trial_.linear.reset();
      point_.linear = source_.linearize(point_.x, point_.r);
      if (!point_.linear) {
        throw InvalidInput("the Jacobian was finite at a point once, and not when asked again");
      }
      return false;
    }
    std::swap(point_, trial_);
    std::ranges::transform(
        scale_, point_.linear->norms(), scale_.begin(),
        [](double scale, double norm) { return std::max(scale * LmDamping::scale_memory, norm); });
    return true;
  }

  /// A parameter that has lost its effect by running far is held back on its own, so that the
  /// others can still move.
  bool keeps_effects(const Parameters& old_norms) {
    bool keeps = true;
    for (std::size_t j = 0; j < scale_.size(); ++j) {
      if (trial_.linear->norms()[j] >= least_kept_effect * old_norms[j]) {
        continue;
      }
      keeps = false;
      const double reach = std::abs(trial_.x[j] / point_.x[j] - 1);
      if (reach > 2 && std::isfinite(reach * scale_[j])) {
        scale_[j] *= reach;
        was_reined_in_ = true;
      }
    }
    return keeps;
  }

  /// An amplitude that stops at a bound of 0 rightly takes the effect of other parameters with it.
  bool reaches_bound() const {
    for (std::size_t j = 0; j < scale_.size(); ++j) {
      const bool is_at_bound = trial_.x[j] == bounds_[j].lower || trial_.x[j] == bounds_[j].upper;
      if (is_at_bound && trial_.x[j] != point_.x[j]) {
        return true;
      }
    }
    return false;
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
  const Bounds& bounds_;
  const FitTest& test_;
  FitPoint& point_;
  FitPoint trial_;
  /// A slowly decaying maximum of the norm of each column of the Jacobian.
  Parameters scale_;
  LmDamping damping_;
  double start_norm_;
  double removable_;
  double first_removable_;
  double least_removable_;
  int misses_ = 0;
  bool was_reined_in_ = false;
  Result result_;
  Monitor monitor_;
};

}  // namespace

Result run_levenberg_marquardt(const FitContext& context, FitPoint& point) {
  return LevenbergMarquardt(context, point).run();
}

}  // namespace thalweg::detail
