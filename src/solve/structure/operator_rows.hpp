// What products with a matrix-free operator tell about its rows.
#pragma once

#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// Returns a stand-in for the diagonal, under which the rows have about the same norm. It takes
/// four products with random vectors if they have that already, and otherwise up to forty.
Vector estimate_diagonal(Space& space, const LoadedMatrix& matrix);

/// The rows that add up to nearly zero beside the diagonal, as a Laplacian's do.
struct BalancedRows {
  /// Those of this rank.
  std::vector<Index> rows;
  bool are_most = false;
  /// The largest of their diagonal entries divided by the least. Penalty rows are not among them.
  double spread = 0;
};

BalancedRows find_balanced_rows(Space& space, const Vector& diagonal, const Vector& row_sums);

}  // namespace thalweg::detail
