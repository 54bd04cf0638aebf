// A rank's rows of a symmetric matrix, split into its diagonal block and its couplings to other
// ranks.
#pragma once

#include <cstdint>

#include "distributed/partition.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

template <class T>
struct SplitRows {
  /// CSR arrays with one row for each boundary row.
  struct Entries {
    std::vector<Index> offsets{0};
    std::vector<std::int32_t> columns;
    std::vector<T> values;
  };

  /// The diagonal block, which is square and numbered from the rank's first row.
  Matrix<T> block;
  /// The rows that couple to other ranks. `inside` holds their entries in the diagonal block.
  /// `outside` holds the others, whose columns are positions among the ghosts that the halo
  /// exchange receives.
  std::vector<std::int32_t> boundary_rows;
  Entries inside;
  Entries outside;
  /// The local indices of the items of x that the halo exchange sends.
  std::vector<std::int32_t> sent;
  Halo halo;
};

/// Splits a stored host matrix whose shape has been checked. The call is collective. Throws
/// InvalidInput for a bad index or entry, or for a coupling that differs from its mirror image on
/// another rank.
template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const Partition& partition, int threads);

}  // namespace thalweg::detail
