// Views of dense matrices in a back end's memory.
#pragma once

#include "thalweg/host_device.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A caller's dense matrix, with its number type hidden.
struct DenseEntries {
  const void* items = nullptr;
  bool is_single = false;
  Index rows = 0;
  Index columns = 0;
  /// The distances from one row to the next, and from one column to the next.
  Index row_stride = 0;
  Index column_stride = 1;
  /// The other triangle of a symmetric matrix is not read.
  Triangle stored = Triangle::full;

  /// T must be the number type.
  template <class T>
  THALWEG_HOST_DEVICE T at(Index i, Index j) const {
    const bool in_place = stored == Triangle::full || (stored == Triangle::lower ? j <= i : j >= i);
    return static_cast<const T*>(
        items)[in_place ? i * row_stride + j * column_stride : j * row_stride + i * column_stride];
  }
};

/// A symmetric matrix is seen as row-major, whatever its layout.
template <class T>
DenseEntries entries_of(const Dense<T>& matrix, bool is_symmetric) {
  const bool by_rows = matrix.layout == Layout::row_major;
  const Index length = by_rows ? matrix.columns : matrix.rows;
  const Index pitch = matrix.leading_dimension != 0 ? matrix.leading_dimension : length;
  const Triangle mirrored = matrix.triangle == Triangle::lower ? Triangle::upper : Triangle::lower;
  return {.items = matrix.values.data(),
          .is_single = sizeof(T) == sizeof(float),
          .rows = matrix.rows,
          .columns = matrix.columns,
          .row_stride = by_rows || is_symmetric ? pitch : 1,
          .column_stride = by_rows || is_symmetric ? 1 : pitch,
          .stored = by_rows || matrix.triangle == Triangle::full ? matrix.triangle : mirrored};
}

/// A column-major matrix of doubles, as the BLAS takes it.
struct DenseBlock {
  double* items = nullptr;
  Index rows = 0;
  Index columns = 0;
  /// The distance from one column to the next, which is at least 1.
  Index pitch = rows > 0 ? rows : 1;
  /// Whether an operand of a product stands for its transpose. The other fields ignore this.
  bool is_transposed = false;

  THALWEG_HOST_DEVICE double& operator()(Index i, Index j) const { return items[j * pitch + i]; }

  DenseBlock transposed() const { return {items, rows, columns, pitch, !is_transposed}; }
  DenseBlock some_columns(Index first, Index count) const {
    return {items + first * pitch, rows, count, pitch};
  }

  /// Returns the number of columns that it has as an operand.
  Index width() const { return is_transposed ? rows : columns; }
  bool is_empty() const { return rows == 0 || columns == 0; }
  bool is_row_vector() const { return rows == 1 && pitch == 1 && !is_transposed; }
};

/// What a product does to its target.
enum class Accumulate { assign, add, subtract };

}  // namespace thalweg::detail
