// Reading the entries of a valid host matrix, with rows and columns counted from 0.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>

#include "base/range.hpp"
#include "base/simd.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Columns are 32-bit inside the library. Entry counts are not limited.
inline constexpr Index max_dimension = std::numeric_limits<std::int32_t>::max();

/// The index arrays of a Csr.
class CsrPattern {
public:
  template <class T>
  explicit CsrPattern(const Csr<T>& matrix)
      : offsets_(matrix.row_offsets),
        columns_(matrix.column_indices),
        rows_(matrix.rows),
        base_(matrix.base) {}

  Index rows() const { return rows_; }
  /// Returns the positions of a row's entries.
  Range row(Index i) const { return {offsets_[i] - base_, offsets_[i + 1] - base_}; }
  Index column(Index position) const { return columns_[position] - base_; }

  /// Returns the first of a sorted row's `positions` whose column is not less than `wanted`.
  Index search(Range positions, Index wanted) const {
    constexpr int short_enough_to_scan = 16;
    while (positions.size() > short_enough_to_scan) {
      const Index middle = positions.first + positions.size() / 2;
      (column(middle) < wanted ? positions.first : positions.end) = middle;
    }
    if (!columns_.wide() && positions.first + short_enough_to_scan <= columns_.size()) {
      // Counting in vector registers has no branch to mispredict.
      const auto* const columns = static_cast<const std::int32_t*>(columns_.data());
      const auto size = static_cast<int>(positions.size());
      const auto last = static_cast<std::int32_t>(std::min(wanted + base_ - 1, max_dimension));
      int count = 0;
      THALWEG_INDEPENDENT
      for (int k = 0; k < short_enough_to_scan; ++k) {
        count += (k < size) & (columns[positions.first + k] <= last);
      }
      return positions.first + count;
    }
    while (positions.first < positions.end && column(positions.first) < wanted) {
      ++positions.first;
    }
    return positions.first;
  }

  /// Returns what search() does, and is quicker where that is mostly the first position.
  Index skip_to(Range positions, Index wanted) const {
    return positions.size() > 0 && column(positions.first) < wanted ? search(positions, wanted)
                                                                    : positions.first;
  }

private:
  IndexView offsets_;
  IndexView columns_;
  Index rows_;
  Index base_;
};

/// The pattern of a symmetric matrix with sorted rows, or of the diagonal block of a rank's rows of
/// one. Those have further columns, for the ghosts, whose entries may come before and after the
/// sorted rest of a row. The caller's values can then be used where they are.
class DiagonalBlock : private CsrPattern {
public:
  /// If a row had more, finding its start would be slow.
  static constexpr Index most_leading_ghosts = 256;

  template <class T>
  explicit DiagonalBlock(const Csr<T>& matrix)
      : CsrPattern(matrix), has_ghosts_(matrix.columns > matrix.rows) {}

  using CsrPattern::column;
  using CsrPattern::rows;
  using CsrPattern::search;
  using CsrPattern::skip_to;

  /// Returns the positions of a row's entries in the block.
  Range row(Index i) const {
    const Range all = CsrPattern::row(i);
    const bool is_boundary =
        has_ghosts_ && all.size() > 0 && std::max(column(all.first), column(all.end - 1)) >= rows();
    return is_boundary ? without_ghosts(all) : all;
  }

  /// Returns the positions left of the diagonal.
  Range lower_part(Index i) const {
    const Range all = row(i);
    return {all.first, search(all, i)};
  }

private:
  [[gnu::noinline]] Range without_ghosts(Range all) const {
    while (all.size() > 0 && column(all.first) >= rows()) {
      ++all.first;
    }
    return {all.first, search(all, rows())};
  }

  bool has_ghosts_;
};

/// Returns entry (i, j) of a Csr with sorted rows and no duplicates, or of its DiagonalBlock.
template <class Pattern = CsrPattern, class T>
T entry_at(const Csr<T>& sorted, Index i, Index j) {
  const Pattern pattern(sorted);
  const Range row = pattern.row(i);
  const Index k = pattern.search(row, j);
  return k < row.end && pattern.column(k) == j ? sorted.values[k] : T{0};
}

/// A line is a row of a row-major matrix, or a column of a column-major one. These three return the
/// length of a line, the number of lines and the distance from one to the next.
template <class T>
Index line_length(const Dense<T>& matrix) {
  return matrix.layout == Layout::row_major ? matrix.columns : matrix.rows;
}

template <class T>
Index line_count(const Dense<T>& matrix) {
  return matrix.layout == Layout::row_major ? matrix.rows : matrix.columns;
}

template <class T>
Index line_pitch(const Dense<T>& matrix) {
  return matrix.leading_dimension != 0 ? matrix.leading_dimension : line_length(matrix);
}

/// Returns entry (i, j), from across the diagonal if that is the stored triangle.
template <class T>
T entry_at(const Dense<T>& matrix, Index i, Index j) {
  if ((matrix.triangle == Triangle::lower && j > i) ||
      (matrix.triangle == Triangle::upper && j < i)) {
    std::swap(i, j);
  }
  const Index pitch = line_pitch(matrix);
  return matrix.values[matrix.layout == Layout::row_major ? i * pitch + j : j * pitch + i];
}

/// The triangle of a symmetric Dense that is read, seen as row-major whatever its layout.
template <class T>
struct DenseTriangle {
  const T* values = nullptr;
  Index size = 0;
  Index pitch = 0;
  bool lower = true;

  DenseTriangle() = default;
  explicit DenseTriangle(const Dense<T>& matrix)
      : values(matrix.values.data()),
        size(matrix.rows),
        pitch(line_pitch(matrix)),
        lower(matrix.triangle == Triangle::full ||
              (matrix.triangle == Triangle::lower) == (matrix.layout == Layout::row_major)) {}

  const T* row(Index i) const { return values + i * pitch; }
  /// Returns the columns that all of `rows` store, apart from those of their diagonal block.
  Range columns_beside(Range rows) const {
    return lower ? Range{0, rows.first} : Range{rows.end, size};
  }
};

/// Calls visit(i, j, value) for each stored entry, in storage order. Nothing is mirrored.
template <class T, class Visit>
void for_each_entry(const Matrix<T>& matrix, const Visit& visit) {
  if (const auto* const csr = std::get_if<Csr<T>>(&matrix.form())) {
    const CsrPattern pattern(*csr);
    for (Index i = 0; i < csr->rows; ++i) {
      const Range row = pattern.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        visit(i, pattern.column(k), csr->values[k]);
      }
    }
  } else if (const auto* const coo = std::get_if<Coo<T>>(&matrix.form())) {
    for (Index k = 0; k < std::ssize(coo->values); ++k) {
      visit(coo->row_indices[k] - coo->base, coo->column_indices[k] - coo->base, coo->values[k]);
    }
  } else {
    const auto& dense = std::get<Dense<T>>(matrix.form());
    const bool by_rows = dense.layout == Layout::row_major;
    const bool whole = dense.triangle == Triangle::full;
    const bool up_to_diagonal = DenseTriangle<T>(dense).lower;
    for (Index line = 0; line < line_count(dense); ++line) {
      const Index first = whole || up_to_diagonal ? 0 : line;
      const Index end = whole || !up_to_diagonal ? line_length(dense) : line + 1;
      for (Index k = first; k < end; ++k) {
        visit(by_rows ? line : k, by_rows ? k : line, dense.values[line * line_pitch(dense) + k]);
      }
    }
  }
}

/// Estimates the work of a product, in sparse entries with both triangles counted. Returns 0 for a
/// matrix-free operator.
template <class T>
Index product_entries(const Matrix<T>& matrix) {
  const Index copies = matrix.triangle() == Triangle::full ? 1 : 2;
  if (const auto* const csr = std::get_if<Csr<T>>(&matrix.form())) {
    return copies * std::ssize(csr->values);
  }
  if (const auto* const coo = std::get_if<Coo<T>>(&matrix.form())) {
    return copies * std::ssize(coo->values);
  }
  // A dense entry needs no index and fills vector registers, so it counts for less.
  return std::holds_alternative<Dense<T>>(matrix.form()) ? matrix.rows() * matrix.columns() / 8 : 0;
}

}  // namespace thalweg::detail
