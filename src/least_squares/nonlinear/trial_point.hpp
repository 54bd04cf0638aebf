// The point that Levenberg-Marquardt tries next, and whether its Jacobian allows a move there.
#pragma once

#include "least_squares/nonlinear/optimality.hpp"

namespace thalweg::detail {

class TrialPoint {
public:
  enum class Move { made, refused, reined_in };

  /// `point` is the fit's current one, which move_there() replaces.
  TrialPoint(ResidualSource& source, FitPoint& point)
      : source_(source), point_(point), trial_{.x = point.x, .r = source.rows().allocate()} {}

  /// Places the trial, and returns the step that is left after bounds and rounding.
  Parameters aim(Parameters step);

  /// Evaluates F at the trial, and returns its norm.
  double evaluate() { return trial_.norm = source_.evaluate(trial_.x, trial_.r); }

  /// Makes the evaluated trial the current point, unless its Jacobian is unusable. A parameter that
  /// has lost its effect by running far is then reined in, by raising its item of `scale`, so that
  /// the others can still move.
  Move move_there(Parameters& scale);

private:
  Move judge_effects(const Parameters& old_norms, Parameters& scale) const;
  bool reaches_bound() const;

  ResidualSource& source_;
  FitPoint& point_;
  FitPoint trial_;
};

}  // namespace thalweg::detail
