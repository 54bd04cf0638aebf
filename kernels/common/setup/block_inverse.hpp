// The inverse G of the Cholesky factor of each diagonal block of a matrix, so that G'G is the
// inverse of the block.
#pragma once

#include <algorithm>
#include <utility>

#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// The lower triangles of consecutive diagonal blocks, each packed by rows. The last block may be
/// shorter than the others.
struct PackedBlocks {
  Index rows;
  Index block_size;
  double* items;

  THALWEG_HOST_DEVICE static Index triangle(Index size) { return size * (size + 1) / 2; }
  THALWEG_HOST_DEVICE Index count() const { return (rows + block_size - 1) / block_size; }
  THALWEG_HOST_DEVICE Range rows_of(Index block) const {
    return {block * block_size, std::min((block + 1) * block_size, rows)};
  }
  /// Returns a block's row, which is counted from the block's first.
  THALWEG_HOST_DEVICE double* row(Index block, Index within) const {
    return items + block * triangle(block_size) + triangle(within);
  }
};

/// Copies a row into its block, with the matrix scaled to a unit diagonal.
struct GatherBlocks {
  CsrView matrix;
  const double* scale;
  PackedBlocks blocks;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const Index within = i % blocks.block_size;
    const Range before{i - within, i};
    double* const target = blocks.row(i / blocks.block_size, within);
    for (Index k = 0; k <= within; ++k) {
      target[k] = k == within ? 1 : 0;
    }
    const Range row = matrix.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      if (const Index j = matrix.indices[k]; before.contains(j)) {
        target[j - before.first] = scale[i] * matrix.values[k] * scale[j];
      }
    }
  }
};

/// A team of one thread. A team shares rows among its warps, and a row's items among their lanes.
struct SerialTeam {
  static constexpr int warp = 0;
  static constexpr int warps = 1;
  static constexpr int lane = 0;
  static constexpr int lanes = 1;

  THALWEG_HOST_DEVICE static void synchronise() {}
};

/// Turns a block into G in place, by Gaussian elimination on the block and the identity at once. A
/// row without a pivot is cut loose from the others, which for a singular block gives a generalised
/// inverse.
struct InvertBlock {
  PackedBlocks blocks;
  double least_pivot;
  /// Scratch memory, with an item for each row of the matrix.
  double* pivot_lines;
  /// Gets a 1 for each row that is cut loose, and otherwise a 0.
  std::uint8_t* is_repaired;

  template <class Team>
  THALWEG_HOST_DEVICE void operator()(Index block, const Team& team) const {
    const Range own = blocks.rows_of(block);
    const Index size = own.size();
    const Index thread = Index{team.warp} * team.lanes + team.lane;
    const Index threads = Index{team.warps} * team.lanes;
    // The line holds the pivot's row of the eliminated identity, and then its column of the block.
    double* const line = pivot_lines + own.first;
    for (Index k = 0; k < size; ++k) {
      double* const pivot_row = blocks.row(block, k);
      for (Index j = thread; j < size; j += threads) {
        line[j] = j <= k ? pivot_row[j] : std::exchange(blocks.row(block, j)[k], 0.0);
      }
      team.synchronise();
      const double pivot = line[k];
      const bool is_positive = pivot > least_pivot;
      const double length = is_positive ? 1 / std::sqrt(pivot) : 0;
      for (Index j = thread; j < k; j += threads) {
        pivot_row[j] = line[j] * length;
      }
      if (thread == 0) {
        pivot_row[k] = is_positive ? length : 1;
        is_repaired[own.first + k] = is_positive ? 0 : 1;
      }
      for (Index i = k + 1 + team.warp; i < size && is_positive; i += team.warps) {
        const double multiple = line[i] / pivot;
        double* const row = blocks.row(block, i);
        for (Index j = team.lane; j <= i && multiple != 0; j += team.lanes) {
          row[j] -= multiple * (j == k ? 1 : line[j]);
        }
      }
      team.synchronise();
    }
  }
};

/// Writes the entries of G that are not zero, with the scaling undone.
struct WriteBlockRows {
  PackedBlocks blocks;
  const double* scale;

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index i, Worker& worker) const {
    const Index within = i % blocks.block_size;
    const double* const row = blocks.row(i / blocks.block_size, within);
    for (Index k = 0; k <= within; ++k) {
      if (row[k] != 0) {
        worker.write(i - within + k, row[k] * scale[i - within + k]);
      }
    }
  }
};

}  // namespace thalweg::detail
