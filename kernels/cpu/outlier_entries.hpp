// The few entries that lie far from the rest, such as those of a very long row and its column.
//
// In a panel they would widen every index, and tie distant threads together. So they are kept
// apart, in both triangles, where each adds to its own row only.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// The entries of these rows that lie left of this column are strays: few, or in few lines.
Index find_near_column(const CsrPattern& pattern, Range rows);

/// Their pattern, as compressed rows without the empty ones.
class OutlierEntries {
public:
  OutlierEntries() = default;
  /// The entries of each panel of `height` rows that lie left of its column, and their mirrors.
  OutlierEntries(const CsrPattern& pattern, int height, std::span<const Index> near_columns);

  Index size() const { return std::ssize(columns_); }
  std::span<const std::int32_t> columns_in(Index row_group) const;

  /// Sets size() values, from the lower triangle.
  template <class T>
  void fill(const Csr<T>& sorted, T* values, int threads) const;

  /// Adds their terms to a panel's rows of y.
  template <class T>
  void add_products(Index row_group, const T* values, const T* x, T* y) const;

private:
  std::vector<std::int32_t> rows_;
  std::vector<Index> offsets_{0};
  std::vector<std::int32_t> columns_;
  /// Where each panel begins in `rows_`.
  std::vector<Index> starts_;
};

}  // namespace thalweg::detail::cpu
