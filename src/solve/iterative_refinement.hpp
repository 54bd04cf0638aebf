// solve() by CG or steepest descent, inside iterative refinement.
#pragma once

#include "control/termination.hpp"
#include "solve/workspace.hpp"

namespace thalweg::detail {

/// A run of CG from the start in x that has been made elsewhere, as one column among many. It ended
/// without a breakdown.
struct FinishedRun {
  ResidualScale scale;
  std::vector<CgScalars::Record> iterations{};
  CgState last{};
  /// The correction for the scaled residual.
  Vector correction{};
};

/// Runs CG until its recurrence claims success, adds the correction to x, and recomputes the
/// residual. If rounding has opened a gap between the two, CG is restarted from the true residual
/// for as long as that helps. If x passes the plain test but not the AccuracyTests, CG goes on to a
/// lower target. `first`, if given, takes the place of the first run.
Result solve_with_refinement(Workspace& workspace, const RightHandSide& side, const Vector& x,
                             const ResolvedOptions& options, const FinishedRun* first);

/// Verifies the x of another method, which has ended so. It iterates only if that method was wrong
/// to claim convergence. `options` must be those of CG.
Result take_over_solve(Workspace& workspace, const RightHandSide& side, const Vector& x,
                       const ResolvedOptions& options, Termination ending);

/// Whether a solve with no preconditioner goes on to Jacobi. It does for an operator whose rows
/// have proved uneven, if the caller has left the choice open.
bool takes_estimated_diagonal(const SystemStructure& structure, const ResolvedOptions& options);

}  // namespace thalweg::detail
