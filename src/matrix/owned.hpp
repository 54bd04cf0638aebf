// Makes a Matrix that keeps its arrays alive.
#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "base/memory.hpp"
#include "base/scratch_vector.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Compressed rows with base 0.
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

}  // namespace thalweg::detail
