// An iterate of a fit, and the fit's convergence test.
#pragma once

#include "common/fit_criteria.hpp"
#include "control/termination.hpp"
#include "least_squares/nonlinear/residual_source.hpp"

namespace thalweg::detail {

struct FitPoint {
  /// Evaluates and linearizes F at a new x.
  void move_to(ResidualSource& source, Parameters place);
  /// Makes anew a linearization that one elsewhere has invalidated.
  void linearize_again(ResidualSource& source);

  Parameters x;
  Vector r;
  double norm = 0;
  /// It is null where F is not finite, or ResidualSource::linearize() gives nothing.
  std::unique_ptr<Linearization> linear{};
};

/// Converged means that a Gauss-Newton step could remove next to nothing of the residual, and would
/// change no parameter. That depends on no units, and it is not fooled by a column that has merely
/// become small.
class FitTest {
public:
  FitTest(ResidualSource& source, const ResolvedOptions& options, const FitPoint& start);

  /// Returns `scale`, with 0 for each parameter whose bound is active.
  Parameters of_free(Parameters scale, const FitPoint& point) const;
  std::vector<ParameterAtEnd> parameters_of(const FitPoint& point) const;

  double removable(const FitPoint& point) const;
  double gradient_norm(const FitPoint& point) const;
  ConvergenceMeasure convergence_measure(const FitPoint& point) const;

  /// Estimates the error of a computed residual, from its number type or from measure_noise().
  double rounding(const FitPoint& point) const;
  /// Measures the noise in F, unless that has been done near this point. It is far above
  /// rounding if F is computed in float or by an iteration.
  void measure_noise(const FitPoint& point);
  bool is_noisy(const FitPoint& point) const;

  /// Whether the test on the norm of the residual is met.
  bool is_met(const FitPoint& point, double removable);
  /// Returns the Gauss-Newton step from a point that meets that test, unless it would leave every
  /// parameter as it is or the caller's own tolerance is met.
  std::optional<Parameters> unsettled_step(const FitPoint& point, double removable) const;

  /// Whether rounding explains the gradient at a point that no step improves.
  bool is_rounding(const FitPoint& point) const;
  /// Whether a Gauss-Newton step promises much at a point that is_rounding() accepts, and the
  /// values
  /// along that step do not show a minimum. The point may then lie anywhere in a valley.
  bool is_nearly_singular(const FitPoint& point) const;
  /// Whether parameter j is at a minimum, judged by a parabola through three values of the norm.
  bool is_least_along(const FitPoint& point, Index j) const;

  /// Whether parameter j has shrunk by so much that it may be on its way to 0.
  bool is_vanishing(const FitPoint& point, Index j) const;
  /// The exact root that is_met() has found by setting vanishing parameters to 0, or null.
  const Parameters* root_at_zero() const { return zeroed_.norm == 0 ? &zeroed_.x : nullptr; }

private:
  struct Rise {
    double step;
    double height;
  };

  /// Returns by how much the norm rises over a step, or NaN outside the bounds. It overwrites `r`.
  double rise_along(const FitPoint& point, const Parameters& direction, double step,
                    Vector& r) const;
  /// Returns a short step over which the norm rises alike both ways, if there is one. The search
  /// begins with `step`.
  std::optional<Rise> symmetric_rise(const FitPoint& point, const Parameters& direction,
                                     double step) const;
  double size_of(const FitPoint& point) const;
  bool has_measured_near(const FitPoint& point) const;
  bool meets_given_tolerance(const FitPoint& point, double removable) const;
  bool is_near_root_at_zero(const FitPoint& point);
  /// Returns the columns' norms, with 0 for each that is held or is not orthogonal to the residual.
  Parameters of_orthogonal(const FitPoint& point) const;

  ResidualSource& source_;
  const ResolvedOptions& options_;
  double start_norm_;
  /// The largest magnitude that each parameter has had.
  Parameters largest_;
  /// The last point that is_near_root_at_zero() has tried.
  Candidate zeroed_;
  /// The measured noise, and the norm of the residual where it was measured.
  double noise_ = 0;
  double norm_at_noise_ = std::numeric_limits<double>::infinity();
};

}  // namespace thalweg::detail
