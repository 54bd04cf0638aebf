// The built-in problems, as thalweg/generate.hpp describes them.
#pragma once

#include "matrix/row_share.hpp"

namespace thalweg::detail {

enum class EdgeWeights { unit, random };

/// Each generator builds only the rows of the share. `side` counts grid points, or for elasticity
/// the elements, along one edge.
Matrix<double> grid_laplacian(int dimensions, Index side, EdgeWeights weights,
                              const RowShare& share);
Matrix<double> elasticity(Index side, const RowShare& share);
Matrix<double> geometric_graph_laplacian(Index points, const RowShare& share);

}  // namespace thalweg::detail
