// Dense matrices of doubles that own their memory on a back end.
#pragma once

#include "common/dense_algebra.hpp"
#include "dense/householder.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// Copies share the items.
struct OwnedBlock : DenseBlock {
  OwnedBlock() = default;

  /// The items are not initialised.
  OwnedBlock(Space& space, Index height, Index width)
      : DenseBlock{nullptr, height, width},
        memory(space.allocate_bytes(height * width * Index{sizeof(double)})) {
    items = memory.data<double>();
  }

  /// Copies a matrix from the host.
  OwnedBlock(Space& space, const HostMatrix& matrix)
      : OwnedBlock(space, matrix.rows(), matrix.columns()) {
    if (!is_empty()) {
      space.upload_bytes(matrix.data(), items, rows * columns * Index{sizeof(double)});
    }
  }

  Vector memory;
};

/// Returns a host copy of a block that has no gaps between its columns.
inline HostMatrix download(Space& space, const DenseBlock& block) {
  HostMatrix copy(block.rows, block.columns);
  if (!block.is_empty()) {
    space.download_bytes(block.items, copy.data(),
                         block.rows * block.columns * Index{sizeof(double)});
  }
  return copy;
}

/// Returns the same, added up over the ranks of the space.
inline HostMatrix download_total(Space& space, const DenseBlock& block) {
  HostMatrix total = download(space, block);
  space.add_shares(total.all());
  return total;
}

}  // namespace thalweg::detail
