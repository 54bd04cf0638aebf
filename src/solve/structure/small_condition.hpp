// The conditioning of a matrix that is small enough to be factorised for that alone.
#pragma once

#include <optional>

#include "solve/structure/graph_analysis.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// Returns the slow modes from a Cholesky factorisation, which finds them whatever their shape, or
/// nothing if the matrix is too large or is distributed. `nullity` is the dimension of the null
/// space that is known already.
std::optional<SlowModes> slow_modes_by_factorisation(const Space& space, const LoadedMatrix& matrix,
                                                     Index nullity);

}  // namespace thalweg::detail
