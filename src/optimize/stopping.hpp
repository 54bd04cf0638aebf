// The stopping tests of the general minimiser. docs/methods.md gives the reasons for them.
#pragma once

#include "base/interface.hpp"
#include "control/termination.hpp"
#include "optimize/stepper.hpp"

namespace thalweg::detail {

/// Why the iterations ended. The message is written later, from the x that is returned.
using Cause = std::function<Termination(const TerminationContext&)>;

/// Decides whether a point has converged. `norm` is the norm of its gradient.
class ConvergenceTest : public Interface {
public:
  virtual bool is_met(const Point& point, double norm) const = 0;
  /// Whether rounding explains the gradient at a point that no step improves.
  virtual bool is_rounding(const Point& /*point*/, double /*norm*/, Point& /*scratch*/) const {
    return false;
  }
  virtual ConvergenceMeasure convergence_measure(const Point& point, double norm) const = 0;
};

/// The test of solve(), on the norm of the gradient, which is the residual.
class GradientTest final : public ConvergenceTest {
public:
  /// `reference` is what rtol multiplies.
  GradientTest(double rtol, double reference, double atol)
      : tolerance_(std::max(rtol * reference, atol)), unit_(reference) {}

  bool is_met(const Point& /*point*/, double norm) const override { return norm <= tolerance_; }
  ConvergenceMeasure convergence_measure(const Point& /*point*/, double norm) const override {
    return {norm / unit_, tolerance_ / unit_};
  }

private:
  double tolerance_;
  /// The messages quote the gradient's norm divided by this.
  double unit_;
};

/// Detects a run that stalls, diverges, or has an unbounded objective.
class Watchdog {
public:
  enum class Verdict { fine, stalled, diverging, unbounded };
  using enum Verdict;

  /// `can_stall` is false where the gradient comes from a recurrence, which always goes on falling.
  Watchdog(const ResolvedOptions& options, double objective, double norm, double x_norm,
           bool can_stall);

  Verdict after_iteration(double objective, double norm, double x_norm, double noise);

  /// Forgets the progress so far, as is needed when the norm has changed its meaning.
  void restart() {
    least_norm_ = std::numeric_limits<double>::infinity();
    last_progress_ = steps_;
  }

private:
  const ResolvedOptions& options_;
  bool can_stall_;
  double start_objective_;
  /// The magnitudes of x and of f that the start suggests.
  double x_scale_;
  double f_scale_;
  double last_objective_;
  double least_objective_;
  double least_norm_;
  Index steps_ = 0;
  Index last_progress_ = 0;
  int rises_ = 0;
};

}  // namespace thalweg::detail
