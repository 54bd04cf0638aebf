// The passes of the projection v <- v - U (W'v), for sparse U and W. It stays on the back end, so
// that CG can record it in a graph, and its sums have a fixed order.
#pragma once

#include <cstdint>

#include "common/contract.hpp"

namespace thalweg::detail {

/// CSR arrays in back-end memory.
struct SparseRows {
  Index count = 0;
  const Index* offsets = nullptr;
  const std::int32_t* columns = nullptr;
  const double* values = nullptr;

  template <class T>
  THALWEG_HOST_DEVICE double times(Index row, const T* vector) const {
    double sum = 0;
    for (Index k = offsets[row]; k < offsets[row + 1]; ++k) {
      sum += values[k] * vector[columns[k]];
    }
    return sum;
  }
};

/// A column of W may be as long as v, so W'v is summed in two stages.
struct Projection {
  /// Each row is a piece of a column of W.
  SparseRows pieces;
  /// Each row adds up the pieces of one column.
  SparseRows totals;
  /// The rows of U.
  SparseRows directions;
  /// These have an item for each row of `pieces` and of `totals`.
  double* piece_sums = nullptr;
  double* coefficients = nullptr;
};

template <class T>
struct MultiplyRows {
  SparseRows rows;
  const T* vector;
  double* product;

  THALWEG_HOST_DEVICE void operator()(Index i) const { product[i] = rows.times(i, vector); }
};

template <class T>
struct SubtractProduct {
  SparseRows rows;
  const double* coefficients;
  T* vector;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    vector[i] = static_cast<T>(vector[i] - rows.times(i, coefficients));
  }
};

}  // namespace thalweg::detail
