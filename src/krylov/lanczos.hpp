// The Lanczos method, for the extreme eigenvalues of a symmetric operator.
#pragma once

#include "base/time_criterion.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// The relative accuracy of an end of a Spectrum that is marked as converged.
inline constexpr double spectrum_accuracy = 0.02;

struct LanczosOperator {
  VectorMap apply;
  /// The relative error of a product.
  double precision = 0;
  /// If given, it applies a preconditioner M, and the eigenvalues are those of M^-1 A.
  VectorMap precondition{};
};

struct LanczosLimits {
  /// Whether to go on until the least eigenvalue has converged too.
  bool needs_min = true;
  Index max_iterations = 50000;
  TimeCriterion time_limit{};
};

/// The space must not be empty. If no product is finite, both ends are NaN.
Spectrum run_lanczos(Space& space, const LanczosOperator& linear, const LanczosLimits& limits);

}  // namespace thalweg::detail
