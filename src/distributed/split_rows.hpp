// A rank's rows of a symmetric matrix, split into its diagonal block and its couplings to other
// ranks.
#pragma once

#include <cstdint>

#include "distributed/couplings.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// The entries of a rank's rows in the columns of other ranks.
struct OffDiagonalBlock {
  SharedMap columns;
  /// The columns of `incoming` are positions among the ghosts.
  Couplings couplings;
};

template <class T>
struct SplitRows {
  /// The diagonal block, which is square and numbered from the rank's first row.
  Matrix<T> block;
  std::shared_ptr<const OffDiagonalBlock> outside;
  /// The entries that the boundary rows have in the diagonal block.
  HostRows inside;
};

/// Splits a stored host matrix whose shape has been checked. The call is collective. Throws
/// InvalidInput for a bad index or entry, or for a coupling that differs from its mirror image on
/// another rank.
template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                        IndexMapCache& maps, int threads);

}  // namespace thalweg::detail
