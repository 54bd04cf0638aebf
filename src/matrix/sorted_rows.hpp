// Converts any valid host matrix to CSR with sorted rows and no duplicates.
#pragma once

#include "matrix/owned.hpp"

namespace thalweg::detail {

/// Which entries to gather.
enum class Part {
  /// The stored entries, in their own positions.
  as_stored,
  /// The lower triangle: an upper one is transposed, and a full matrix loses its upper half.
  lower,
  /// The whole matrix: a triangle is mirrored.
  whole,
  /// The transpose of the whole matrix.
  transposed,
};

/// Sorts each row by column, keeping duplicates in their order. Returns whether there are any.
template <class T>
bool sort_each_row(CsrArrays<T>& arrays, int threads);

/// Whether the matrix is a Csr with strictly ascending columns in every row.
template <class T>
bool has_sorted_rows(const Matrix<T>& matrix, int threads);

/// Returns a new Csr with base 0 and sorted rows. Duplicates are summed in the order given.
template <class T>
Matrix<T> gather_sorted_rows(const Matrix<T>& matrix, Part part, int threads);

/// Returns the matrix itself if its rows are sorted, and otherwise a sorted copy.
template <class T>
Matrix<T> with_sorted_rows(const Matrix<T>& matrix, int threads) {
  return has_sorted_rows(matrix, threads) ? matrix
                                          : gather_sorted_rows(matrix, Part::as_stored, threads);
}

}  // namespace thalweg::detail
