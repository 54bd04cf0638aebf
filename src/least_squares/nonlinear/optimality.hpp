// A point of a fit, and the test of whether it is the answer.
#pragma once

#include "control/termination.hpp"
#include "least_squares/nonlinear/residual_source.hpp"
#include "options/bounds.hpp"

namespace thalweg::detail {

struct FitPoint {
  Parameters x;
  Vector r;
  double norm = 0;
  /// Null where F or its Jacobian is not finite.
  std::unique_ptr<Linearization> linear{};
};

/// Converged means that a Gauss-Newton step could remove next to nothing of the residual. That
/// depends on no units, and it is not fooled by a column that has merely become small.
class FitTest {
public:
  FitTest(ResidualSource& source, const ResolvedOptions& options, const Bounds& bounds,
          const FitPoint& start);

  /// `scale`, with 0 for each parameter that its gradient holds against a bound.
  Parameters of_free(Parameters scale, const FitPoint& point) const;

  double removable(const FitPoint& point) const;
  /// About how wrong a computed residual is.
  double rounding(const FitPoint& point) const;
  double gradient_norm(const FitPoint& point) const;

  bool is_met(const FitPoint& point, double removable) const;
  /// For a point that no step improves.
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
