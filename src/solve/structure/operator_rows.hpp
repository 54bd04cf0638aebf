// What products with a matrix-free operator tell about its rows.
#pragma once

#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// Returns a stand-in for the diagonal, under which the rows have about the same norm. It takes
/// four products with random vectors if they have that already, and otherwise up to forty.
Vector estimate_diagonal(Space& space, const LoadedMatrix& matrix);

/// Whether most rows add up to nearly zero beside the diagonal, as a Laplacian's do. It takes one
/// product.
bool has_balanced_rows(Space& space, const LoadedMatrix& matrix);

}  // namespace thalweg::detail
