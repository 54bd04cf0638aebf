// The built-in problems, as thalweg/generate.hpp describes them.
#pragma once

#include "thalweg/matrix.hpp"

namespace thalweg::detail {

enum class EdgeWeights { unit, random };

Matrix<double> grid_laplacian(int dimensions, Index side, EdgeWeights weights);
Matrix<double> elasticity(Index elements_a_side);
Matrix<double> geometric_graph_laplacian(Index points);

}  // namespace thalweg::detail
