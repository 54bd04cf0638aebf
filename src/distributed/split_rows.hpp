// A rank's rows of a symmetric matrix, split into its own block and the couplings to other ranks.
#pragma once

#include <cstdint>

#include "distributed/partition.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

template <class T>
struct SplitRows {
  /// Compressed rows, one for each row of the border.
  struct Entries {
    std::vector<Index> offsets{0};
    std::vector<std::int32_t> columns;
    std::vector<T> values;
  };

  /// Square, and numbered from the rank's first row.
  Matrix<T> block;
  /// The rows that couple to other ranks, with their entries in the block, and those outside it,
  /// whose columns are positions among the items that the halo brings.
  std::vector<std::int32_t> boundary_rows;
  Entries inside;
  Entries outside;
  /// The items that the halo takes away.
  std::vector<std::int32_t> sent;
  Halo halo;
};

/// For a stored host matrix of a checked shape; every rank calls it. Throws InvalidInput for a bad
/// index or entry, or a coupling that its other rank gives otherwise.
template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const Partition& partition, int threads);

}  // namespace thalweg::detail
