// LSMR, with every claim of success checked against the true residual.
#pragma once

#include "least_squares/linear/scaled_problem.hpp"
#include "optimize/descent.hpp"

namespace thalweg::detail {

/// Runs LSMR from point.x, with the contract of descend(). It leaves the point evaluated, and its
/// residual in the problem.
Result run_lsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units);

}  // namespace thalweg::detail
