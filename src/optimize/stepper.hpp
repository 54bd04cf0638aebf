// One iteration of the general minimiser: a direction, a line along it, and a step rule.
#pragma once

#include "optimize/line_search/step_chooser.hpp"

namespace thalweg::detail {

class ConvergenceTest;

/// The objects that a run of the general minimiser is made of.
struct Parts {
  Problem& problem;
  HessianPreconditioner& preconditioner;
  /// It is null without a penalty.
  Proximal* proximal = nullptr;
  /// It is given for a method whose direction is `custom` in the table of methods.
  std::shared_ptr<Direction> direction{};
  /// If it is null, the test is MinimumCheck for minimize(), and otherwise GradientTest.
  std::shared_ptr<ConvergenceTest> test{};
};

struct Attempt {
  enum class Outcome { moved, stuck, uphill, negative_curvature, non_finite };

  using enum Outcome;

  Outcome outcome = stuck;
  /// The step length, or else the slope or the curvature that is at fault.
  double number = 0;
  Move move{};
};

class Stepper {
public:
  Stepper(const Parts& parts, const ResolvedOptions& options, const FixedStep& fixed);

  /// Tries to step from `current` into `next`, which must hold the iterate before it. After a
  /// failure it restarts the direction and the step rule, and tries again.
  Attempt step(const Point& current, Point& next, Index number);

  /// Restarts the direction, as is needed when the gradient has been replaced.
  void restart() { direction_->forget(); }

  /// Returns the largest change in f, near this value, that may be rounding alone.
  double noise(double value) const { return line_->noise(value); }

private:
  Attempt attempt(const Point& current, Point& next, Index number);
  Length aim(const Point& from, Point& next);
  std::optional<Attempt> check_direction() const;
  Move measure(const Point& from, const Point& to);

  const Parts& parts_;
  const ResolvedOptions& options_;
  Space& space_;
  std::shared_ptr<Direction> direction_;
  std::unique_ptr<Line> line_;
  StepChooser chooser_;
  Vector d_;
  Vector difference_;
};

}  // namespace thalweg::detail
