// The direct solve on multigrid's last level.
#pragma once

#include "precond/amg/cycle.hpp"
#include "precond/amg/prolongation.hpp"
#include "precond/gathered_cholesky.hpp"

namespace thalweg::detail {

struct CoarsestCounts {
  /// The entries of the rank's factor and of its transpose.
  Index entries = 0;
  Index repairs = 0;
};

/// Gives a level its inverse: a dense one on the back end if it is small and on one rank, and
/// otherwise a sparse Cholesky factor on the host.
CoarsestCounts invert_coarsest(DistributedAlgebra& algebra, const SetupLevel& last,
                               const PreconditionerConfig& config, ReusedCholesky& cholesky,
                               MultigridLevel& level);

/// Whether a level that cannot be coarsened needs more than its smoother, and has a factor that
/// costs little beside the cycles on a finest level of so many entries.
bool is_worth_factorising(DistributedAlgebra& algebra, const SetupLevel& last, Index first_entries);

}  // namespace thalweg::detail
