#include "least_squares/linear/restarted_lsmr.hpp"

#include "control/monitor.hpp"
#include "krylov/lsmr.hpp"

namespace thalweg::detail {
namespace {

/// LSMR runs until its own estimates say that the test should be met, and the test is then applied
/// to the true residual. If it fails, LSMR goes on with a lower target, or is restarted if rounding
/// has opened a gap between the two.
class RestartedLsmr {
public:
  RestartedLsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units)
      : problem_(problem),
        space_(problem.space()),
        test_(test),
        options_(options),
        units_(units),
        lsmr_(problem.design()),
        point_(point),
        previous_(options.xtol.any() ? space_.allocate() : Vector()),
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
  }

  Termination iterate() {
    double restarted_at = std::numeric_limits<double>::infinity();
    bool restarts = true;
    while (std::isfinite(norm_)) {
      const OptimalityTest::Shortfall left = test_.shortfall(point_, norm_);
      if (left.gradient <= 1 || left.residual <= 1) {
        return converged(facts());
      }
      if (const StoppingTest fired = monitor_.check_limits(); fired != StoppingTest::none) {
        return stopped_by(fired, facts());
      }
      if (restarts) {
        if (norm_ > least_restart_progress * std::exchange(restarted_at, norm_)) {
          return test_.is_rounding(point_, norm_, point_) ? converged_to_rounding(facts())
                                                          : stagnated(facts());
        }
        lsmr_.start(problem_.residual(), residual(), point_.gradient);
      }
      const bool exhausted = !advance(left, space_.epsilon() * restarted_at);
      verify();
      restarts = exhausted || norm_ > 2 * lsmr_.gradient_norm();
    }
    return non_finite(facts());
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
      if (lsmr_.residual_norm() <= wanted_residual ||
          lsmr_.gradient_norm() <= per_residual * std::max(lsmr_.residual_norm(), least_residual)) {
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
  Lsmr lsmr_;
  Point& point_;
  Vector previous_;
  double norm_ = 0;
  Result result_;
  Monitor monitor_;
};

}  // namespace

Result run_lsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units) {
  return RestartedLsmr(problem, test, options, point, units).run();
}

}  // namespace thalweg::detail
