// A rank's rows of a symmetric matrix, in its own numbering and with its couplings to other ranks
// set apart.
#pragma once

#include "distributed/couplings.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

template <class T>
struct SplitRows {
  /// A full Csr whose columns are those of `columns`, in the order that DiagonalBlock describes. It
  /// shares the given values and offsets if it can.
  Matrix<T> local;
  SharedMap columns;
  Couplings couplings;
  /// The entries that the boundary rows have in the diagonal block.
  HostRows inside;
};

/// Returns the map of the columns in which a rank's rows of a stored host matrix have entries. The
/// call is collective. Throws InvalidInput for a bad index.
template <class T>
SharedMap find_columns(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                       IndexMapCache& maps, int threads);

/// Splits a stored host matrix whose shape has been checked. The call is collective. Throws
/// InvalidInput for a bad index, or for a coupling that is not finite or differs from its mirror
/// image on another rank. The entries of the diagonal block are not checked.
template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                        IndexMapCache& maps, int threads);

/// Throws InvalidInput if an entry is not finite, and names it by its global place.
template <class T>
void check_finite(const SplitRows<T>& split);

}  // namespace thalweg::detail
