#include "optimize/descent.hpp"

#include <cmath>
#include <functional>

#include "control/assessment.hpp"
#include "control/monitor.hpp"
#include "control/termination.hpp"
#include "optimize/curvature_window.hpp"
#include "optimize/minimum_check.hpp"
#include "optimize/probes/flat_places.hpp"

namespace thalweg::detail {
namespace {

Cause by_test(StoppingTest test) {
  return [test](const TerminationContext& facts) { return stopped_by(test, facts); };
}

Cause quoting(Termination (*termination)(double, const TerminationContext&), double number) {
  return [=](const TerminationContext& facts) { return termination(number, facts); };
}

class Descent {
public:
  Descent(const Parts& parts, const ResolvedOptions& options, Units units)
      : parts_(parts),
        problem_(parts.problem),
        space_(problem_.space()),
        options_(options),
        units_(units),
        at_(problem_, parts.proximal),
        test_(parts.test) {}

  Result run(Vector& x) && {
    Cause cause = non_finite;
    try {
      if (start_at(x)) {
        cause = check_ ? iterate_and_review() : settle(iterate());
      }
    } catch (const OutOfEvaluations&) {
      cause = run_out();
    }
    result_.evaluations = problem_.evaluations();
    if (std::isfinite(at_.norm)) {
      analyse();
      space_.copy(current_.x, x);
    }
    cause(facts()).put_into(result_);
    put_measures(state(0), result_);
    return std::move(result_);
  }

private:
  bool is_solve() const { return options_.task == Task::solve; }

  /// Whether the gradient is updated by a recurrence, and so drifts from the true one.
  bool recurs() const { return problem_.is_quadratic() && parts_.proximal == nullptr; }

  /// Returns whether the gradient is finite there.
  bool start_at(const Vector& x) {
    space_.copy(x, current_.x);
    if (parts_.proximal != nullptr) {
      current_.penalty = parts_.proximal->project(current_.x);
    }
    verify();
    const bool minimises = options_.task == Task::minimize;
    if (minimises && !std::isfinite(at_.norm)) {
      if (!std::isfinite(current_.total())) {
        // No gradient has been stored at such a point.
        space_.fill(current_.gradient, 0);
      }
      Neighbourhood around({problem_, parts_.proximal, current_.x}, current_, at_.next);
      if (std::isfinite(current_.total()) ? leave_infinite_slope(around)
                                          : leave_undefined_bound(around)) {
        std::swap(current_, at_.next);
        at_.measure();
        result_.notes.emplace_back("The start has no finite slope, so the run began beside it.");
      }
    }
    at_.refresh_best();
    monitor_.record(state(0));
    if (!std::isfinite(at_.norm)) {
      return false;
    }
    if (minimises && !test_) {
      test_ = check_ = std::make_shared<MinimumCheck>(parts_, options_, at_, result_);
      due_ = check_->at_start();
    } else if (!test_) {
      test_ = std::make_shared<GradientTest>(options_.rtol, units_.b_norm,
                                             options_.atol / units_.factor);
    }
    watchdog_ = std::make_unique<Watchdog>(options_, current_.total(), at_.norm,
                                           space_.norm(current_.x), !recurs());
    return true;
  }

  bool is_met() const { return test_->is_met(current_, at_.scaled_norm); }

  /// Returns the reason to end, or nothing if a review is due.
  Cause iterate() {
    Cause pending;
    while (!is_met() || !at_.is_verified) {
      if (needs_verifying()) {
        if (!verify_again()) {
          return stagnated;
        }
        continue;
      }
      if (pending) {
        return pending;
      }
      if (monitor_.check_limits(problem_.evaluations().values) != StoppingTest::none) {
        return by_test(monitor_.fired());
      }
      if (due_) {
        return {};
      }
      pending = take_step();
    }
    return converged;
  }

  /// Iterates until a review ends the run, or a limit does.
  Cause iterate_and_review() {
    while (true) {
      Cause cause = iterate();
      if (cause && !is_met()) {
        at_.return_to_best();
      }
      std::optional<Occasion> occasion = std::exchange(due_, std::nullopt);
      if (std::exchange(at_floor_, false)) {
        occasion = Occasion::floor;
      } else if (cause) {
        occasion = monitor_.fired() == StoppingTest::max_iterations ? std::optional(Occasion::limit)
                                                                    : std::nullopt;
      }
      if (occasion != Occasion::routine && !at_.is_verified) {
        verify();
      }
      if (is_met() && (!options_.strict || !occasion || occasion == Occasion::slow ||
                       occasion == Occasion::pause)) {
        occasion = Occasion::small_gradient;
      }
      if (!occasion) {
        return cause;
      }
      if (!options_.strict && occasion == Occasion::small_gradient) {
        // This review ends the run, so its probes can have the method's memory.
        stepper_.reset();
      }
      const Review review = check_->review(*occasion);
      at_.measure();
      if (review.end) {
        return review.end;
      }
      if (review.restarts) {
        restart();
      }
      // Reviews may follow one another with no iteration between them.
      monitor_.check_time();
      if (const bool has_one_more_review =
              monitor_.fired() == StoppingTest::max_iterations && review.restarts && is_met();
          monitor_.fired() != StoppingTest::none && !has_one_more_review) {
        at_.return_to_best();
        return by_test(monitor_.fired());
      }
    }
  }

  /// Starts the method afresh, at a new point or in new scales.
  void restart() {
    stepper_.reset();
    watchdog_->restart();
    if (!at_.is_verified) {
      verify();
    }
    verified_norm_ = at_.norm;
    recheck_below_ = std::numeric_limits<double>::infinity();
    at_.refresh_best();
  }

  /// Ends the run at the best iterate, without another evaluation.
  Cause run_out() {
    at_.recall_best();
    // The caller's own tolerance is met without the probes, which could only have added a warning.
    const bool is_done = check_ && !options_.strict && is_met();
    if (is_done) {
      result_.warning = "the evaluations ran out before x could be checked. Raise the limit.";
    }
    return is_done ? Cause(converged) : by_test(StoppingTest::max_evaluations);
  }

  /// Takes an iteration, and returns a reason to end if there is one.
  Cause take_step() {
    if (!stepper_) {
      fixed_ = find_fixed_step(problem_, parts_.preconditioner, options_, current_);
      stepper_ = std::make_unique<Stepper>(parts_, options_, fixed_);
    }
    const Attempt attempt = stepper_->step(current_, at_.next, result_.iterations + 1);
    switch (attempt.outcome) {
      case Attempt::moved:
        return accept(attempt.number, attempt.move);
      case Attempt::uphill:
        return quoting(uphill, attempt.number * square_factor());
      case Attempt::negative_curvature:
        return quoting(negative_curvature_found, attempt.number * square_factor());
      case Attempt::non_finite:
        return non_finite;
      default:
        // The recurrence's gradient may only have drifted, so the true one gets a chance.
        if (!at_.is_verified && verify_again()) {
          return {};
        }
        at_floor_ = true;
        return stagnated;
    }
  }

  Cause accept(double step, const Move& move) {
    std::swap(current_, at_.next);
    const Point& previous = at_.next;
    curvatures_.add(at_.norm, move.s_y / 2 - move.s_g);
    at_.is_verified = !problem_.is_quadratic();
    at_.longest_step = result_.iterations == 0 ? step : std::max(at_.longest_step, step);
    at_.measure();
    const double noise = stepper_->noise(current_.total());
    at_.keep_best(noise, recurs());
    monitor_.record_iteration(state(step),
                              [this] { return units_.callers(space_.read(current_.x)); });
    monitor_.check_change(previous.total() * square_factor(), current_.total() * square_factor(),
                          move.x_norm * units_.factor, move.length * units_.factor);
    if (monitor_.fired() != StoppingTest::none) {
      return by_test(monitor_.fired());
    }
    if (check_) {
      due_ = check_->after_iteration(move, noise);
    }
    switch (watchdog_->after_iteration(current_.total(), at_.scaled_norm, move.x_norm, noise)) {
      case Watchdog::diverging:
        return diverged;
      case Watchdog::unbounded:
        return quoting(unbounded, current_.total());
      case Watchdog::stalled:
        at_floor_ = true;
        return stagnated;
      default:
        return std::isfinite(at_.norm) ? Cause() : non_finite;
    }
  }

  void verify() {
    at_.verify();
    if (is_solve() && !std::isfinite(current_.total())) {
      // A solve's objective may overflow where its residual does not.
      at_.scaled_norm = at_.norm = space_.norm(current_.gradient);
    }
    verified_norm_ = at_.norm;
    verified_value_ = current_.value;
  }

  /// After a failed verification, the recurrence's gradient must fall well below the true one
  /// before it is trusted again.
  bool needs_verifying() const {
    return !at_.is_verified && ((at_.norm <= recheck_below_ && is_met()) ||
                                at_.norm <= space_.epsilon() * verified_norm_);
  }

  /// Returns false if the true gradient has stopped falling.
  bool verify_again() {
    const double before = verified_norm_;
    const double value_before = verified_value_;
    verify();
    at_.refresh_best();
    stepper_->restart();
    recheck_below_ = at_.norm / 2;
    // A sum of squares may go on falling while its gradient wanders.
    const bool squares_fell = options_.task == Task::lstsq && current_.value < value_before / 2;
    at_floor_ = !(at_.norm <= least_restart_progress * before) && !squares_fell;
    return !at_floor_;
  }

  /// Makes the best iterate current, and decides from its true gradient whether the run has
  /// converged.
  Cause settle(Cause cause) {
    if (!at_.is_verified) {
      verify();
    }
    if (!is_met()) {
      at_.return_to_best();
    }
    if (is_met()) {
      return converged;
    }
    return at_floor_ && test_->is_rounding(current_, at_.norm, at_.next) ? converged_to_rounding
                                                                         : std::move(cause);
  }

  void analyse() {
    result_.spectrum = fixed_.spectrum;
    if (options_.given.spectrum && space_.whole_size() > 0) {
      find_spectrum();
    }
    if (is_solve()) {
      result_.error_estimate =
          estimate_error(at_.norm, curvatures_.least(), space_.norm(current_.x));
    }
    result_.observed = monitor_.observed(space_.epsilon());
    result_.predicted = predict_convergence(options_, result_.spectrum, fixed_.size);
  }

  void find_spectrum() {
    // The minimiser's own scales are no part of the caller's Hessian.
    HessianPreconditioner identity;
    const bool is_scaled = parts_.preconditioner.has_scales();
    try {
      result_.spectrum =
          hessian_spectrum(problem_, is_scaled ? identity : parts_.preconditioner, current_, {});
    } catch (const OutOfEvaluations&) {
      result_.notes.emplace_back("No evaluations were left for the spectrum.");
    }
  }

  double square_factor() const { return units_.factor * units_.factor; }

  /// Returns the current state, in the caller's units.
  Iteration state(double step) const {
    const double norm = at_.norm * units_.factor;
    double residual = is_solve() ? at_.norm : 0;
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
    return monitor_.context(std::isfinite(at_.norm) ? test_->convergence_measure(current_, at_.norm)
                                                    : ConvergenceMeasure{at_.norm},
                            space_.is_single());
  }

  const Parts& parts_;
  Problem& problem_;
  Space& space_;
  const ResolvedOptions& options_;
  Units units_;
  Result result_;
  Monitor monitor_{options_, result_, units_.factor};
  Iterates at_;
  Point& current_ = at_.current;
  /// These two are from the last gradient that was computed from x.
  double verified_norm_ = 0;
  double verified_value_ = 0;
  double recheck_below_ = std::numeric_limits<double>::infinity();
  bool at_floor_ = false;
  std::shared_ptr<ConvergenceTest> test_;
  /// For minimize() this is the test, and `due_` is set when it wants to review the point.
  std::shared_ptr<MinimumCheck> check_;
  std::optional<Occasion> due_;
  std::unique_ptr<Watchdog> watchdog_;

  FixedStep fixed_;
  std::unique_ptr<Stepper> stepper_;
  CurvatureWindow curvatures_;
};

}  // namespace

Result descend(const Parts& parts, const ResolvedOptions& options, Vector& x, Units units) {
  return Descent(parts, options, units).run(x);
}

}  // namespace thalweg::detail
