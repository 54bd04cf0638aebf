// The layout of a sparse symmetric matrix on the CPU.
//
// Only the strict lower triangle is stored, in panels of consecutive rows. Each panel takes the
// encoding that needs the fewest bytes for its own pattern, and may leave out a few strays.
#pragma once

#include <cstdint>
#include <vector>

#include "base/threads.hpp"
#include "cpu/outlier_entries.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// How a panel uses its parts of the three shared arrays: values, wide (32-bit) and narrow
/// (16-bit).
enum class Encoding : std::uint8_t {
  /// Stencils. wide: each diagonal's distance from the main one, descending.
  /// values: the diagonals one after another, padded with zeros.
  diagonals,
  /// Several unknowns a node. wide: for each block row, its number of blocks and then their first
  /// columns. values: for each block row, the strict lower triangle of its diagonal block and then
  /// its other blocks, each row by row.
  blocks_of_2,
  blocks_of_3,
  /// Anything else. Rows are grouped by length, which makes the loop over a row predictable.
  /// wide: each group's length and number of rows. narrow: the rows in that order.
  /// After those come the columns, less RowGroup::first_column, in narrow or in wide.
  narrow_rows,
  wide_rows,
};

/// Positions in, or sizes of, the three arrays.
struct Extents {
  Index values = 0;
  Index wide = 0;
  Index narrow = 0;
};

struct RowGroup {
  Range rows;
  Encoding encoding = Encoding::narrow_rows;
  /// The number of diagonals, or of groups of rows.
  int count = 0;
  Index first_column = 0;
  /// Its entries left of this column are strays.
  Index near_column = 0;
  Extents start{};
  Extents size{};
};

struct HybridLayout {
  Index rows = 0;
  int group_height = 0;
  std::vector<RowGroup> row_groups;
  Extents size;
  /// For each panel, the earlier panels whose rows of y its transposed entries add to.
  std::vector<std::vector<int>> targets;
  OutlierEntries outliers;

  /// Computes a row group's rows, which is cheaper than reading a RowGroup that has left the cache.
  Range rows_of(Index row_group) const {
    return {row_group * group_height, std::min((row_group + 1) * group_height, rows)};
  }
};

/// A pattern with sorted rows, less the entries left of some column.
class NearPattern {
public:
  NearPattern(const CsrPattern& whole, Index near_column)
      : whole_(whole), near_column_(near_column) {}

  Index column(Index position) const { return whole_.column(position); }
  Range row(Index i) const {
    const Range all = whole_.row(i);
    return {near_column_ > 0 ? whole_.search(all, near_column_) : all.first, all.end};
  }
  Range lower_part(Index i) const {
    const Range near = row(i);
    return {near.first, whole_.search(near, i)};
  }

private:
  CsrPattern whole_;
  Index near_column_;
};

/// Chooses every panel's encoding. `pattern` has sorted rows without repeats; whatever lies on or
/// above the diagonal is ignored.
HybridLayout analyse_hybrid(const CsrPattern& pattern, int threads);

/// The distinct values of row - column below the diagonal in `rows`, descending. Gives up, with
/// `limit` + 1 of them, if there are more than `limit`.
void find_diagonals(const NearPattern& pattern, Range rows, Index limit,
                    std::vector<std::int32_t>& distances);

/// The first columns of the blocks left of the diagonal in the block row that starts at `row`.
void find_blocks(const NearPattern& pattern, Index row, int block_size,
                 std::vector<std::int32_t>& first_columns);

/// The three arrays that the panels share. See Encoding.
template <class T>
struct HybridArrays {
  T* values;
  std::int32_t* wide;
  std::uint16_t* narrow;
};

template <class T>
void pack_hybrid(const Csr<T>& sorted, const HybridLayout& layout, HybridArrays<T> arrays,
                 int threads);

}  // namespace thalweg::detail::cpu
