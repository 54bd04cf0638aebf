#include "optimize/descent.hpp"

#include <cmath>
#include <functional>

#include "control/assessment.hpp"
#include "control/monitor.hpp"
#include "control/termination.hpp"
#include "optimize/curvature_window.hpp"
#include "optimize/stopping.hpp"

namespace thalweg::detail {
namespace {

/// Why the iterations ended. The message is written later, from the x that is returned.
using Cause = std::function<Termination(const TerminationContext&)>;

Cause by_test(StoppingTest test) {
  return [test](const TerminationContext& facts) { return stopped_by(test, facts); };
}

Cause quoting(Termination (*termination)(double, const TerminationContext&), double number) {
  return [=](const TerminationContext& facts) { return termination(number, facts); };
}

class Descent {
public:
  Descent(const Parts& parts, const ResolvedOptions& options, const Vector& x, Units units)
      : parts_(parts),
        problem_(parts.problem),
        space_(problem_.space()),
        options_(options),
        units_(units),
        current_(space_),
        next_(space_),
        best_{space_.allocate()},
        start_x_norm_(start_at(x)),
        test_(parts.test ? parts.test
                         : std::make_shared<GradientTest>(
                               problem_, options, is_solve() ? units.b_norm : norm_,
                               options.atol / units.factor, start_x_norm_)) {}

  Result run(Vector& x) && {
    monitor_.record(state(0));
    Cause cause = non_finite;
    if (std::isfinite(norm_)) {
      cause = settle(iterate());
      analyse();
      space_.copy(current_.x, x);
    }
    cause(facts()).put_into(result_);
    put_measures(state(0), result_);
    return std::move(result_);
  }

private:
  /// The iterate with the least objective. Its x is stored only while that is not the current one.
  struct Best {
    Vector x;
    double objective = 0;
    double penalty = 0;
    double norm = 0;
    bool is_current = true;
  };

  bool is_solve() const { return options_.task == Task::solve; }

  /// Whether the gradient is updated by a recurrence, and so drifts from the true one.
  bool recurs() const { return problem_.is_quadratic() && parts_.proximal == nullptr; }

  double start_at(const Vector& x) {
    space_.copy(x, current_.x);
    if (parts_.proximal != nullptr) {
      // A step of next to nothing brings x into the penalty's domain.
      current_.penalty = parts_.proximal->apply(current_.x, std::numeric_limits<float>::min());
    }
    verify();
    make_current_best();
    return space_.norm(current_.x);
  }

  Cause iterate() {
    Watchdog watchdog(options_, current_.total(), norm_, start_x_norm_, !recurs());
    Cause pending;
    while (!test_->is_met(current_, norm_) || !verified_) {
      if (needs_verifying()) {
        if (!verify_again()) {
          return stagnated;
        }
        continue;
      }
      if (pending) {
        return pending;
      }
      if (monitor_.check_limits() != StoppingTest::none) {
        return by_test(monitor_.fired());
      }
      pending = take_step(watchdog);
    }
    return converged;
  }

  /// Takes an iteration, and returns a reason to end if there is one.
  Cause take_step(Watchdog& watchdog) {
    if (!stepper_) {
      fixed_ = find_fixed_step(problem_, parts_.preconditioner, options_, current_);
      stepper_ = std::make_unique<Stepper>(parts_, options_, fixed_);
    }
    const Attempt attempt = stepper_->step(current_, next_, result_.iterations + 1);
    switch (attempt.outcome) {
      case Attempt::moved:
        return accept(attempt.number, attempt.move, watchdog);
      case Attempt::uphill:
        return quoting(uphill, attempt.number * square_factor());
      case Attempt::negative_curvature:
        return quoting(negative_curvature_found, attempt.number * square_factor());
      case Attempt::non_finite:
        return non_finite;
      default:
        // The recurrence's gradient may only have drifted, so the true one gets a chance.
        if (!verified_ && verify_again()) {
          return {};
        }
        at_floor_ = true;
        return stagnated;
    }
  }

  Cause accept(double step, const Move& move, Watchdog& watchdog) {
    std::swap(current_, next_);
    const Point& previous = next_;
    curvatures_.add(norm_, move.s_y / 2 - move.s_g);
    verified_ = !problem_.is_quadratic();
    longest_step_ = result_.iterations == 0 ? step : std::max(longest_step_, step);
    norm_ = measure_gradient();
    const double noise = stepper_->noise(current_.total());
    keep_best(previous, noise);
    monitor_.record_iteration(state(step),
                              [this] { return units_.callers(space_.read(current_.x)); });
    monitor_.check_change(previous.total() * square_factor(), current_.total() * square_factor(),
                          move.x_norm * units_.factor, move.length * units_.factor);
    if (monitor_.fired() != StoppingTest::none) {
      return by_test(monitor_.fired());
    }
    switch (watchdog.after_iteration(current_.total(), norm_, move.x_norm, noise)) {
      case Watchdog::diverging:
        return diverged;
      case Watchdog::unbounded:
        return quoting(unbounded, current_.total());
      case Watchdog::stalled:
        at_floor_ = true;
        return stagnated;
      default:
        return std::isfinite(norm_) ? Cause() : non_finite;
    }
  }

  double measure_gradient() {
    if (!std::isfinite(current_.total())) {
      return std::numeric_limits<double>::quiet_NaN();
    }
    return parts_.proximal != nullptr
               ? parts_.proximal->projected_gradient_norm(current_, longest_step_)
               : space_.norm(current_.gradient);
  }

  void verify() {
    problem_.verify(current_);
    // A solve's objective may overflow where its residual does not.
    norm_ = is_solve() ? space_.norm(current_.gradient) : measure_gradient();
    verified_norm_ = norm_;
    verified_value_ = current_.value;
    verified_ = true;
  }

  /// After a failed verification, the recurrence's gradient must fall well below the true one
  /// before it is trusted again.
  bool needs_verifying() const {
    return !verified_ && ((norm_ <= recheck_below_ && test_->is_met(current_, norm_)) ||
                          norm_ <= space_.epsilon() * verified_norm_);
  }

  /// Returns false if the true gradient has stopped falling.
  bool verify_again() {
    const double before = verified_norm_;
    const double value_before = verified_value_;
    verify();
    if (best_.is_current) {
      make_current_best();
    }
    stepper_->restart();
    recheck_below_ = norm_ / 2;
    // A sum of squares may go on falling while its gradient wanders.
    const bool squares_fell = options_.task == Task::lstsq && current_.value < value_before / 2;
    at_floor_ = !(norm_ <= least_restart_progress * before) && !squares_fell;
    return !at_floor_;
  }

  void make_current_best() { best_ = {best_.x, current_.total(), current_.penalty, norm_, true}; }

  /// Where f cannot tell two iterates apart, the gradient does.
  void keep_best(const Point& previous, double noise) {
    const double excess = current_.total() - best_.objective;
    if (excess < -noise || (excess <= noise && (recurs() || norm_ <= best_.norm))) {
      make_current_best();
    } else if (std::exchange(best_.is_current, false)) {
      space_.copy(previous.x, best_.x);
    }
  }

  /// Makes the best iterate current, and decides from its true gradient whether the run has
  /// converged.
  Cause settle(Cause cause) {
    if (!verified_) {
      verify();
    }
    if (!test_->is_met(current_, norm_) && !best_.is_current) {
      std::swap(current_.x, best_.x);
      current_.penalty = best_.penalty;
      verify();
    }
    if (test_->is_met(current_, norm_)) {
      return converged;
    }
    return at_floor_ && test_->is_rounding(current_, norm_, next_) ? converged_to_rounding
                                                                   : std::move(cause);
  }

  void analyse() {
    result_.evaluations = problem_.evaluations();
    result_.spectrum = fixed_.spectrum;
    if (options_.given.spectrum && space_.whole_size() > 0) {
      result_.spectrum = hessian_spectrum(problem_, parts_.preconditioner, current_, {});
    }
    if (is_solve()) {
      result_.error_estimate = estimate_error(norm_, curvatures_.least(), space_.norm(current_.x));
    }
    result_.observed = monitor_.observed(space_.epsilon());
    result_.predicted = predict_convergence(options_, result_.spectrum, fixed_.size);
  }

  double square_factor() const { return units_.factor * units_.factor; }

  /// Returns the current state, in the caller's units.
  Iteration state(double step) const {
    const double norm = norm_ * units_.factor;
    double residual = is_solve() ? norm_ : 0;
    if (options_.task == Task::lstsq || options_.task == Task::fit) {
      residual = std::sqrt(std::max(2 * current_.value, 0.0));
    }
    return {.residual_norm = residual * units_.factor,
            .relative_residual = units_.b_norm > 0 ? residual / units_.b_norm : 0,
            .objective = current_.total() * units_.factor * units_.factor,
            .gradient_norm = norm,
            .step_size = step};
  }

  TerminationContext facts() const {
    return monitor_.context(std::isfinite(norm_) ? test_->convergence_measure(current_, norm_)
                                                 : ConvergenceMeasure{norm_},
                            space_.is_single());
  }

  const Parts& parts_;
  Problem& problem_;
  Space& space_;
  const ResolvedOptions& options_;
  Units units_;
  Result result_;
  Monitor monitor_{options_, result_, units_.factor};
  Point current_;
  Point next_;
  Best best_;
  /// These are the norms of the current gradient, and of the last one that was computed from x.
  double norm_ = 0;
  double verified_norm_ = 0;
  double verified_value_ = 0;
  bool verified_ = false;
  double recheck_below_ = std::numeric_limits<double>::infinity();
  bool at_floor_ = false;
  double longest_step_ = 1;
  double start_x_norm_;
  std::shared_ptr<ConvergenceTest> test_;
  FixedStep fixed_;
  std::unique_ptr<Stepper> stepper_;
  CurvatureWindow curvatures_;
};

}  // namespace

Result descend(const Parts& parts, const ResolvedOptions& options, Vector& x, Units units) {
  return Descent(parts, options, x, units).run(x);
}

}  // namespace thalweg::detail
