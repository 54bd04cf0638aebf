// The symmetric hybrid format (DIA, BSR and CSR), in which the CPU stores a sparse symmetric
// matrix.
//
// Only the strict lower triangle is stored, in groups of consecutive rows. Each row group takes the
// encoding that suits its own pattern, chiefly by the bytes that it needs, and may leave a few
// outlier entries to be stored apart.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "base/threads.hpp"
#include "cpu/outlier_entries.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// How a row group uses its parts of the three shared arrays: `values`, `wide` (32-bit indices) and
/// `narrow` (16-bit indices).
enum class Encoding : std::uint8_t {
  /// DIA, for stencils. `wide` holds each diagonal's distance from the main one, in descending
  /// order. `values` holds the diagonals one after another, padded with zeros.
  diagonals,
  /// BSR, for several unknowns a node. For each block row, `wide` holds the number of blocks and
  /// then their first columns. `values` holds the strict lower triangle of the diagonal block and
  /// then the other blocks, each row by row.
  blocks_of_2,
  blocks_of_3,
  /// CSR, for anything else. Rows are sorted by length, which makes the loop over a row
  /// predictable. `wide` holds each length and its number of rows, and `narrow` holds the rows in
  /// that order. The columns follow in `narrow` or in `wide`, counted from RowGroup::first_column.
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
  /// The number of diagonals (DIA), or of distinct row lengths (CSR).
  int count = 0;
  Index first_column = 0;
  /// The entries left of this column are outliers, and are not stored in the row group.
  Index near_column = 0;
  Extents start{};
  Extents size{};
};

struct HybridLayout {
  Index rows = 0;
  int group_height = 0;
  std::vector<RowGroup> row_groups;
  Extents size;
  /// For each row group, the earlier row groups whose rows of y its transposed entries add to.
  std::vector<std::vector<int>> targets;
  OutlierEntries outliers;

  /// Computes a row group's rows, which is cheaper than reading a RowGroup that has left the cache.
  Range rows_of(Index row_group) const {
    return {row_group * group_height, std::min((row_group + 1) * group_height, rows)};
  }
};

/// The entries that a row group stores: those of a pattern with sorted rows that are left of the
/// diagonal, but not left of some column.
class NearPattern {
public:
  explicit NearPattern(const DiagonalBlock& whole) : whole_(whole) {}

  /// Turns to another row group.
  void move_to(Range rows, Index near_column) {
    first_row_ = rows.first;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range lower = whole_.lower_part(i);
      rows_[i - rows.first] = {whole_.skip_to(lower, near_column), lower.end};
    }
  }

  Index column(Index position) const { return whole_.column(position); }
  Range row(Index i) const { return rows_[i - first_row_]; }

private:
  DiagonalBlock whole_;
  Index first_row_ = 0;
  std::array<Range, tuning::tall_row_group> rows_;
};

/// Chooses the encoding of every row group. `pattern` must have sorted rows without duplicates.
/// Entries on or above the diagonal are ignored.
HybridLayout analyse_hybrid(const DiagonalBlock& pattern, int threads);

/// Sets `distances` to the distinct values of row - column in `rows`, in descending order. It stops
/// as soon as it has found `most` of them.
void find_diagonals(const NearPattern& pattern, Range rows, Index most,
                    std::vector<std::int32_t>& distances);

/// Sets `first_columns` to the first columns of the blocks left of the diagonal, in the block row
/// that starts at `row`.
void find_blocks(const NearPattern& pattern, Index row, int block_size,
                 std::vector<std::int32_t>& first_columns);

/// The three arrays that the row groups share. See Encoding.
template <class T>
struct HybridArrays {
  T* values;
  std::int32_t* wide;
  std::uint16_t* narrow;
};

/// Copies a matrix into the layout that analyse_hybrid() chose for its pattern.
template <class T>
void pack_hybrid(const Csr<T>& sorted, const HybridLayout& layout, HybridArrays<T> arrays,
                 int threads);

}  // namespace thalweg::detail::cpu
