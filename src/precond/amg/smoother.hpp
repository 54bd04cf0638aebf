// Sets up the smoother of a level.
#pragma once

#include "precond/amg/prolongation.hpp"
#include "precond/chebyshev.hpp"

namespace thalweg::detail {

struct LevelSmoother {
  PolynomialSmoother smoother;
  /// An estimate from above of the largest eigenvalue of D^-1 A, where D is the diagonal of A.
  double largest_eigenvalue;
};

/// Whether the level's largest eigenvalue is to be estimated, and not only bounded.
bool needs_lanczos(const SetupLevel& level, int depth);

/// `matrix` is the level's product for the vectors of `space`. It is not called unless the level
/// needs Lanczos.
LevelSmoother make_smoother(DistributedAlgebra& algebra, Space& space, FusedProduct matrix,
                            const SetupLevel& level, int depth, int degree,
                            const PreconditionerConfig& config);

}  // namespace thalweg::detail
