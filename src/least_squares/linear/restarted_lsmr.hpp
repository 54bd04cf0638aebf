// LSMR, with every claim of success checked against the true residual.
#pragma once

#include "krylov/lsmr.hpp"
#include "least_squares/linear/scaled_problem.hpp"
#include "optimize/descent.hpp"

namespace thalweg::detail {

struct LsmrControl {
  std::optional<RightPreconditioner> preconditioner{};
  /// If this is not 0, it is the norm of a preconditioner that covers every column. The
  /// preconditioned gradient then bounds the error of the fit, and must be small too.
  double inverse_norm = 0;
  /// It is told the iterations so far, and the factor by which the gradient must still fall. If it
  /// returns true, the run ends as at its iteration limit, and of the point only x is valid.
  std::function<bool(Index iterations, double shortfall)> gives_way{};
};

/// Runs LSMR from point.x, with the contract of descend(). It leaves the point evaluated, and its
/// residual in the problem.
Result run_lsmr(ScaledProblem& problem, const OptimalityTest& test, const ResolvedOptions& options,
                Point& point, Units units, const LsmrControl& control = {});

}  // namespace thalweg::detail
