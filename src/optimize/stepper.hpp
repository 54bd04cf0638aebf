// One step of a general method: a direction, a line and a step rule.
#pragma once

#include "optimize/line_search/step_chooser.hpp"

namespace thalweg::detail {

class ConvergenceTest;

/// What a run is made of, apart from its plan.
struct Parts {
  Problem& problem;
  Scaling& scaling;
  /// Null without a penalty.
  Proximal* proximal = nullptr;
  /// With Method::custom and Method::gauss_newton.
  std::shared_ptr<Direction> direction{};
  /// Null for the test on the gradient.
  std::shared_ptr<ConvergenceTest> test{};
};

struct Attempt {
  enum class Outcome { moved, stuck, uphill, negative_curvature, non_finite };

  using enum Outcome;

  Outcome outcome = stuck;
  /// The step t, or the slope or curvature that is at fault.
  double number = 0;
  Move move{};
};

class Stepper {
public:
  Stepper(const Parts& parts, const ResolvedOptions& options, const FixedStep& fixed);

  /// Tries to step from `current` into `next`, which must hold the iterate before it. A step that
  /// fails is tried again with nothing remembered.
  Attempt step(const Point& current, Point& next, Index number);

  /// For when the gradient has been replaced.
  void restart() { direction_->forget(); }

  /// Changes in f up to this size may be rounding alone.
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
