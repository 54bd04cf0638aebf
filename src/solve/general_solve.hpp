// Solves a linear system with the general minimiser, for the methods and step rules that the CG
// kernels do not cover.
#pragma once

#include "krylov/lanczos.hpp"
#include "options/resolved_options.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

struct GeneralSystem {
  Space& space;
  const LoadedMatrix& matrix;
  Preconditioner kind = Preconditioner::none;
  /// It is empty for a diagonal kind, which the general methods derive from the matrix themselves.
  VectorMap preconditioner{};
};

/// b must not be zero. Throws InvalidInput if b or x is not finite.
Result solve_by_descent(const GeneralSystem& system, const Vector& b, Vector& x,
                        const ResolvedOptions& options);

Spectrum spectrum_of(const GeneralSystem& system, const LanczosLimits& limits);

}  // namespace thalweg::detail
