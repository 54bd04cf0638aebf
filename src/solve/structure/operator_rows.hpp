// What products with a matrix-free operator tell about its rows.
#pragma once

#include "solve/structure/graph_analysis.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// Returns a stand-in for the diagonal, from four products with random vectors. Each item is about
/// the norm of its row, and is the diagonal entry itself where that dwarfs the rest of the row.
Vector estimate_row_sizes(Space& space, const LoadedMatrix& matrix);

/// Returns the slow modes that an operator may have, if the items of its diagonal differ by the
/// factor `spread`. It takes one product.
SlowModes slow_modes_of_operator(Space& space, const LoadedMatrix& matrix, double spread);

}  // namespace thalweg::detail
