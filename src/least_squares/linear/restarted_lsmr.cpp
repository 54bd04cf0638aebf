#include "least_squares/linear/restarted_lsmr.hpp"

#include "control/monitor.hpp"
#include "krylov/lsmr.hpp"

namespace thalweg::detail {
namespace {

/// A run aims to lower its gradient by at least this factor.
constexpr double least_gain = 1e-2;

/// LSMR runs until its own estimates say that the test should be met, and the test is then applied
/// to the true residual. If it fails, LSMR goes on with a lower target, or is restarted if rounding
/// has opened a gap between the two.
class RestartedLsmr {
public:
  RestartedLsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units, const LsmrControl& control)
      : problem_(problem),
        space_(problem.space()),
        test_(test),
        options_(options),
        units_(units),
        control_(control),
        lsmr_(problem.design(), control.preconditioner ? &*control.preconditioner : nullptr),
        point_(point),
        previous_(options.xtol.any() ? space_.allocate() : Vector()),
        preconditioned_(control.preconditioner ? space_.allocate() : Vector()),
        monitor_(options, result_) {}

  Result run() && {
    verify();
    monitor_.record(state(residual(), norm_));
    iterate().put_into(result_);
    result_.observed = monitor_.observed(space_.epsilon());
    return std::move(result_);
  }

private:
  double residual() const { return std::sqrt(2 * point_.value); }

  void verify() {
    problem_.evaluate(point_);
    norm_ = std::isfinite(point_.value) ? space_.norm(point_.gradient) : point_.value;
    driven_norm_ = norm_;
    if (control_.preconditioner && std::isfinite(norm_)) {
      control_.preconditioner->apply_transposed(point_.gradient, preconditioned_);
      driven_norm_ = space_.norm(preconditioned_);
    }
  }

  /// Returns the factor by which the preconditioned gradient must still fall. Its rounding grows
  /// with the condition number.
  double fit_shortfall() const {
    if (control_.inverse_norm == 0 || options_.atol > 0 || driven_norm_ == 0) {
      return 0;
    }
    const double share = std::max(options_.rtol, space_.epsilon() * control_.inverse_norm);
    return driven_norm_ / (share * residual() + test_.rounding(point_));
  }

  Termination iterate() {
    double restarted_at = std::numeric_limits<double>::infinity();
    bool restarts = true;
    while (std::isfinite(driven_norm_)) {
      OptimalityTest::Shortfall left = test_.shortfall(point_, norm_);
      const bool is_met = left.gradient <= 1 || left.residual <= 1;
      if (const double of_fit = fit_shortfall();
          of_fit > 1 && (options_.strict || left.residual > 1)) {
        left = {std::max(of_fit, is_met ? 0 : left.gradient),
                options_.strict ? HUGE_VAL : left.residual};
      } else if (is_met) {
        return converged(facts());
      }
      if (const StoppingTest fired = monitor_.check_limits(); fired != StoppingTest::none) {
        TerminationContext reached = facts();
        reached.measure = is_met ? left.gradient * reached.tolerance : reached.measure;
        return stopped_by(fired, reached);
      }
      if (restarts) {
        if (driven_norm_ > least_restart_progress * std::exchange(restarted_at, driven_norm_)) {
          return at_floor(is_met);
        }
        lsmr_.start(problem_.residual(), residual(),
                    control_.preconditioner ? preconditioned_ : point_.gradient);
      }
      // Rounding in the products with N limits what one run can truly gain.
      const double gain = space_.epsilon() * std::max(1.0, control_.inverse_norm);
      const bool exhausted = !advance(left, std::min(gain, least_gain) * restarted_at);
      if (has_given_way_) {
        return {Status::max_iterations, {}, StoppingTest::max_iterations};
      }
      verify();
      restarts = exhausted || driven_norm_ > 2 * lsmr_.gradient_norm();
    }
    return non_finite(facts());
  }

  /// Ends a run that a restart no longer improves.
  Termination at_floor(bool is_met) {
    if (is_met) {
      return converged(facts());
    }
    return test_.is_rounding(point_, norm_, point_) ? converged_to_rounding(facts())
                                                    : stagnated(facts());
  }

  /// Iterates until it is time to verify. Returns false if the recurrence can go no further.
  bool advance(OptimalityTest::Shortfall left, double floor) {
    // The gradient that is allowed falls with the residual, but not below the rounding of b.
    const double per_residual = retry_margin * lsmr_.gradient_norm() / left.gradient / residual();
    const double wanted_residual = retry_margin * lsmr_.residual_norm() / left.residual;
    const double least_residual =
        options_.rtol > 0 && options_.atol == 0
            ? std::min(residual(), space_.epsilon() * test_.b_norm() / options_.rtol)
            : residual();
    while (monitor_.check_limits() == StoppingTest::none) {
      if (!step()) {
        return false;
      }
      if (lsmr_.gradient_norm() <= floor) {
        return false;
      }
      const double wanted_gradient = per_residual * std::max(lsmr_.residual_norm(), least_residual);
      if (lsmr_.residual_norm() <= wanted_residual || lsmr_.gradient_norm() <= wanted_gradient) {
        break;
      }
      if (control_.gives_way &&
          control_.gives_way(result_.iterations,
                             std::min(lsmr_.gradient_norm() / wanted_gradient,
                                      lsmr_.residual_norm() / wanted_residual))) {
        has_given_way_ = true;
        break;
      }
    }
    return true;
  }

  bool step() {
    const double before = lsmr_.residual_norm() * units_.factor;
    const bool watches_x = options_.xtol.any();
    if (watches_x) {
      space_.copy(point_.x, previous_);
    }
    if (!lsmr_.step(point_.x)) {
      return false;
    }
    monitor_.record_iteration(state(lsmr_.residual_norm(), lsmr_.gradient_norm()),
                              [this] { return units_.callers(space_.read(point_.x)); });
    const MoveSums move =
        watches_x ? space_.compare(previous_, previous_, point_.x, point_.x) : MoveSums{};
    const double after = lsmr_.residual_norm() * units_.factor;
    monitor_.check_change(before * before / 2, after * after / 2,
                          std::sqrt(move.x_x) * units_.factor, std::sqrt(move.s_s) * units_.factor);
    return true;
  }

  Iteration state(double residual_norm, double gradient_norm) const {
    const double size = residual_norm * units_.factor;
    return {.residual_norm = size,
            .relative_residual = units_.b_norm > 0 ? residual_norm / units_.b_norm : 0,
            .objective = size * size / 2,
            .gradient_norm = gradient_norm * units_.factor};
  }

  TerminationContext facts() const {
    return monitor_.context(test_.convergence_measure(point_, norm_), space_.is_single());
  }

  ScaledProblem& problem_;
  Space& space_;
  const OptimalityTest& test_;
  const ResolvedOptions& options_;
  Units units_;
  const LsmrControl& control_;
  Lsmr lsmr_;
  Point& point_;
  Vector previous_;
  Vector preconditioned_;
  /// The norm of the gradient, and that of the one that LSMR sees, which may be preconditioned.
  double norm_ = 0;
  double driven_norm_ = 0;
  bool has_given_way_ = false;
  Result result_;
  Monitor monitor_;
};

}  // namespace

Result run_lsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units, const LsmrControl& control) {
  return RestartedLsmr(problem, test, options, point, units, control).run();
}

}  // namespace thalweg::detail
