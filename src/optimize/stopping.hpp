// The stopping tests of the general minimiser. docs/methods.md gives the reasons for them.
#pragma once

#include "base/interface.hpp"
#include "control/termination.hpp"
#include "optimize/stepper.hpp"

namespace thalweg::detail {

/// Decides whether a point has converged. `norm` is the norm of its gradient.
class ConvergenceTest : public Interface {
public:
  virtual bool is_met(const Point& point, double norm) const = 0;
  /// Whether rounding explains the gradient at a point that no step improves.
  virtual bool is_rounding(const Point& point, double norm, Point& scratch) const = 0;
  virtual ConvergenceMeasure convergence_measure(const Point& point, double norm) const = 0;
};

/// The default test, on the norm of the gradient.
class GradientTest final : public ConvergenceTest {
public:
  /// `reference` is what rtol multiplies.
  GradientTest(Problem& problem, const ResolvedOptions& options, double reference, double atol,
               double start_x_norm);

  bool is_met(const Point& point, double norm) const override;
  /// This takes one evaluation, at a point that it puts in `scratch`.
  bool is_rounding(const Point& point, double norm, Point& scratch) const override;
  ConvergenceMeasure convergence_measure(const Point& /*point*/, double norm) const override {
    return {norm / unit_, tolerance_ / unit_};
  }

private:
  Problem& problem_;
  const ResolvedOptions& options_;
  double tolerance_;
  /// The messages quote the gradient's norm divided by this.
  double unit_;
  double start_x_norm_;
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
