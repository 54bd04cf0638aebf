// Dirichlet conditions as finite-element codes impose them: a row is cleared, but for its diagonal
// entry at most, and its column is left in. Moving those columns to the right-hand side makes the
// matrix symmetric again.
#pragma once

#include <optional>
#include <vector>

#include "distributed/index_map.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// The matrix is the sum of `symmetric` and of C, the columns of the constrained unknowns.
template <class T>
struct Elimination {
  /// An empty row has a 1 on the diagonal here.
  Matrix<T> symmetric;
  /// This is C + C', which as a symmetric matrix loads like any other. On a vector that is zero but
  /// for the constrained unknowns, it acts as C does. It is absent if C is zero on all ranks.
  std::optional<Matrix<T>> couplings;
  /// For each of the rank's rows, 1 / a(i,i) if it is a constraint, and otherwise 0.
  std::vector<double> inverse_diagonal;
  /// The rank's rows that hold only zeros, counted from its first.
  std::vector<Index> empty_rows;
};

/// Returns nothing if the host matrix has no empty row, and no constraint whose column is left in.
/// It also does so if only one triangle is stored, which is then the likelier fault. Throws
/// InvalidInput for bad indices. The call is collective, unless `partition` is null.
template <class T>
std::optional<Elimination<T>> eliminate_constraints(
    const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition, IndexMapCache& maps,
    int threads);

}  // namespace thalweg::detail
