// solve() by the methods that the fused kernels do not cover.
#pragma once

#include "krylov/lanczos.hpp"
#include "options/resolved_options.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

struct SpaceSystem {
  Space& space;
  std::shared_ptr<LinearMap> matrix;
  Preconditioner preconditioner = Preconditioner::none;
  /// Unless that is none or Jacobi.
  std::shared_ptr<SymmetricMap> scaling{};
};

/// For a b that is not zero. Throws InvalidInput if b or x is not finite.
Result solve_by_descent(const SpaceSystem& system, const Vector& b, Vector& x,
                        const ResolvedOptions& options);

Spectrum spectrum_of(const SpaceSystem& system, const LanczosLimits& limits);

}  // namespace thalweg::detail
