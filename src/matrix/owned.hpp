// Makes a Matrix that keeps its arrays alive.
#pragma once

#include <cstdint>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "base/memory.hpp"
#include "base/scratch_vector.hpp"
#include "base/threads.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// The arrays of a CSR matrix with base 0.
template <class T>
struct CsrArrays {
  cpu::ScratchVector<Index> offsets;
  cpu::ScratchVector<std::int32_t> columns;
  cpu::ScratchVector<T> values;

  /// Makes room for rows to be appended. Throws OutOfMemory with the size of all three arrays.
  void start(Index rows, Index entries) {
    cpu::require_memory("the matrix",
                        rows * sizeof(Index) + entries * (sizeof(std::int32_t) + sizeof(T)));
    values.reserve(entries);
    columns.reserve(entries);
    offsets.reserve(rows + 1);
    offsets.push_back(0);
  }
};

template <class T>
Matrix<T> owning_csr(Index columns, CsrArrays<T> arrays, Triangle triangle) {
  const auto owner = std::make_shared<const CsrArrays<T>>(std::move(arrays));
  return {Csr<T>{.rows = std::ssize(owner->offsets) - 1,
                 .columns = columns,
                 .row_offsets = owner->offsets,
                 .column_indices = owner->columns,
                 .values = owner->values,
                 .triangle = triangle},
          owner};
}

template <class T>
Matrix<T> owning_dense(Index rows, Index columns, std::vector<T> values, Layout layout) {
  const auto owner = std::make_shared<const std::vector<T>>(std::move(values));
  return {Dense<T>{.rows = rows, .columns = columns, .values = *owner, .layout = layout}, owner};
}

/// Builds CSR arrays by a counting sort, which keeps the order within each row. It calls
/// for_each_entry(visit) twice, and that must call visit(i, j, value) for the same entries both
/// times. Up to two of the `threads` clear the new arrays.
template <class T, class ForEach>
CsrArrays<T> bucket_by_row(Index rows, int threads, const ForEach& for_each_entry) {
  // Counting two places ahead lets the offsets serve as the cursors.
  CsrArrays<T> arrays;
  arrays.offsets.resize(rows + 2);
  for_each_entry([&](Index i, Index /*j*/, T /*value*/) { ++arrays.offsets[i + 2]; });
  std::partial_sum(arrays.offsets.begin(), arrays.offsets.end(), arrays.offsets.begin());
  cpu::for_each_part(threads, [&](int thread) {
    if (thread == 0) {
      arrays.columns.resize(arrays.offsets.back());
    }
    if (thread == threads - 1) {
      arrays.values.resize(arrays.offsets.back());
    }
  });
  for_each_entry([&](Index i, Index j, T value) {
    const Index k = arrays.offsets[i + 1]++;
    arrays.columns[k] = static_cast<std::int32_t>(j);
    arrays.values[k] = value;
  });
  arrays.offsets.pop_back();
  return arrays;
}

}  // namespace thalweg::detail
