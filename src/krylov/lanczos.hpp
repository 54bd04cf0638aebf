// The extreme eigenvalues of a scaled Hessian.
#pragma once

#include <limits>

#include "base/time_criterion.hpp"
#include "optimize/directions/scaling.hpp"

namespace thalweg::detail {

/// What a converged end of a Spectrum is good to.
inline constexpr double spectrum_accuracy = 0.02;

struct LanczosLimits {
  bool needs_min = true;
  Index max_iterations = 50000;
  TimeCriterion time_limit{};
};

/// For a space that is not empty. If no product is finite, the ends are NaN.
Spectrum run_lanczos(Problem& problem, Scaling& scaling, const Point& at,
                     Preconditioner preconditioner, const LanczosLimits& limits);

}  // namespace thalweg::detail
