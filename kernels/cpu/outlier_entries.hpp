// Outlier entries: the few that lie far from the rest, such as those of a very long row and its
// column.
//
// In a row group of the hybrid format they would widen every index, and tie distant threads
// together. So they are stored apart and in both triangles, where each adds to its own row only.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// Returns the column left of which the entries of `rows` count as outliers, because they are few
/// or lie in few rows or columns. Returns 0 if there are none.
Index find_near_column(const DiagonalBlock& pattern, Range rows);

/// The pattern of the outliers, in CSR form without the empty rows.
class OutlierEntries {
public:
  OutlierEntries() = default;
  /// Collects the entries that lie left of near_columns[g] in each group g of `height` rows, and
  /// their mirror images.
  OutlierEntries(const DiagonalBlock& pattern, int height, std::span<const Index> near_columns,
                 int threads);

  Index size() const { return std::ssize(columns_); }
  std::span<const std::int32_t> columns_in(Index row_group) const;

  /// Writes the size() values of the outliers, which it looks up in the lower triangle of `sorted`.
  template <class T>
  void fill(const Csr<T>& sorted, T* values, int threads) const;

  /// Adds the outliers' terms to one row group's rows of y.
  template <class T>
  void add_products(Index row_group, const T* values, const T* x, T* y) const;

private:
  std::vector<std::int32_t> rows_;
  std::vector<Index> offsets_{0};
  std::vector<std::int32_t> columns_;
  /// Where each row group begins in `rows_`.
  std::vector<Index> starts_;
};

}  // namespace thalweg::detail::cpu
