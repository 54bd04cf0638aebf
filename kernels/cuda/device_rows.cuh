// Reading and checking a matrix that is in device memory, from a kernel.
#pragma once

#include <cstdint>

#include "base/range.hpp"
#include "matrix/symmetry.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail::cuda {

/// An IndexView that gives its items counted from 0.
class DeviceIndices {
public:
  DeviceIndices(IndexView view, int base) : data_(view.data()), wide_(view.wide()), base_(base) {}

  __device__ Index operator[](Index i) const {
    const Index stored = wide_ ? static_cast<const std::int64_t*>(data_)[i]
                               : static_cast<const std::int32_t*>(data_)[i];
    return stored - base_;
  }

  /// Returns the first position in `range` whose item is not less than `wanted`. The items must
  /// ascend.
  __device__ Index search(Range range, Index wanted) const {
    while (range.first < range.end) {
      const Index middle = range.first + (range.end - range.first) / 2;
      if ((*this)[middle] < wanted) {
        range.first = middle + 1;
      } else {
        range.end = middle;
      }
    }
    return range.first;
  }

private:
  const void* data_;
  bool wide_;
  int base_;
};

template <class T>
struct DeviceRows {
  Index size;
  Index entries;
  DeviceIndices offsets;
  DeviceIndices columns;
  const T* values;

  explicit DeviceRows(const Csr<T>& matrix)
      : size(matrix.rows),
        entries(std::ssize(matrix.values)),
        offsets(matrix.row_offsets, matrix.base),
        columns(matrix.column_indices, matrix.base),
        values(matrix.values.data()) {}

  /// Returns the positions of a row's entries. A row past the last has none.
  __device__ Range row(Index i) const {
    return i < size ? Range{offsets[i], offsets[i + 1]} : Range{};
  }

  /// Returns entry (i, j). The rows must be sorted and free of duplicates.
  __device__ T entry(Index i, Index j) const {
    const Range own = row(i);
    const Index k = columns.search(own, j);
    return k < own.end && columns[k] == j ? values[k] : T{0};
  }
};

/// Whether `value`, at (i, j), is finite and equal to its mirror image up to rounding, as the host
/// requires. `matrix` must have a method entry(i, j).
template <class Reader, class T>
__device__ bool is_acceptable_entry(const Reader& matrix, Index i, Index j, T value) {
  if (!std::isfinite(value)) {
    return false;
  }
  const T mirror = matrix.entry(j, i);
  return value == mirror || !are_too_far_apart(value, mirror, matrix.entry(i, i),
                                               matrix.entry(j, j), symmetry_tolerance<T>);
}

}  // namespace thalweg::detail::cuda
