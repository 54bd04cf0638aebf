// An iterate of a fit, and the fit's convergence test.
#pragma once

#include "control/termination.hpp"
#include "least_squares/nonlinear/residual_source.hpp"
#include "options/bounds.hpp"

namespace thalweg::detail {

struct FitPoint {
  Parameters x;
  Vector r;
  double norm = 0;
  /// It is null where F or its Jacobian is not finite.
  std::unique_ptr<Linearization> linear{};
};

/// Converged means that a Gauss-Newton step could remove next to nothing of the residual. That
/// depends on no units, and it is not fooled by a column that has merely become small.
class FitTest {
public:
  FitTest(ResidualSource& source, const ResolvedOptions& options, const Bounds& bounds,
          const FitPoint& start);

  /// Returns `scale`, with 0 for each parameter whose bound is active.
  Parameters of_free(Parameters scale, const FitPoint& point) const;

  double removable(const FitPoint& point) const;
  /// Estimates the rounding error of a computed residual.
  double rounding(const FitPoint& point) const;
  double gradient_norm(const FitPoint& point) const;

  bool is_met(const FitPoint& point, double removable) const;
  /// Whether rounding explains the gradient at a point that no step improves.
  bool is_rounding(const FitPoint& point) const;
  ConvergenceMeasure convergence_measure(const FitPoint& point) const;

private:
  bool is_least_along(const FitPoint& point, std::size_t j) const;

  ResidualSource& source_;
  const ResolvedOptions& options_;
  const Bounds& bounds_;
  double start_norm_;
  double start_x_norm_;
};

}  // namespace thalweg::detail
