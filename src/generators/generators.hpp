// The built-in problems, as thalweg/generate.hpp describes them.
#pragma once

#include "matrix/row_share.hpp"

namespace thalweg::detail {

enum class EdgeWeights { unit, random };

/// Each makes the rows of the share alone.
Matrix<double> grid_laplacian(int dimensions, Index side, EdgeWeights weights,
                              const RowShare& share);
Matrix<double> elasticity(Index side, const RowShare& share);
Matrix<double> geometric_graph_laplacian(Index points, const RowShare& share);

}  // namespace thalweg::detail
