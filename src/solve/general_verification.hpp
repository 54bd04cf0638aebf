// The verification of a solve by one of the general methods, which test only the plain residual.
#pragma once

#include "solve/workspace.hpp"

namespace thalweg::detail {

/// Puts x through the tests of VerifiedSolve, and corrects its result. If it has passed
/// only the plain one, CG finishes the solve. For an operator with unsized rows, the workspace's
/// candidate must hold the start.
void verify_general_solve(Workspace& workspace, RightHandSide side, const Vector& x,
                          const ResolvedOptions& options, Result& result);

}  // namespace thalweg::detail
