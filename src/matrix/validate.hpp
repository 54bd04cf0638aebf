// Checks that a matrix's arrays describe a matrix. Each throws InvalidInput, naming the place.
#pragma once

#include <string>

#include "thalweg/error.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Checks the dimensions and the lengths of the arrays. No array is read, so they may be in any
/// memory. Unless `limits_columns`, the number of columns may exceed max_dimension.
template <class T>
void check_shape(const Matrix<T>& matrix, bool limits_columns = true);

/// Checks the shape of a least-squares matrix, and that a matrix-free one has its transposed
/// product.
template <class T>
void check_rectangular(const Matrix<T>& matrix, std::string_view name) {
  check_shape(matrix);
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form());
  if (matrix_free != nullptr && !matrix_free->apply_transposed) {
    throw InvalidInput(std::string(name) + " is matrix-free, and so needs apply_transposed");
  }
}

/// Checks that the row offsets rise from the index base to the end of the values.
template <class T>
void check_offsets(const Csr<T>& matrix);

/// Checks the offsets and indices of a host matrix whose shape has been checked, and that a sparse
/// triangle keeps to its side of the diagonal.
template <class T>
void check_indices(const Matrix<T>& matrix, int threads);

/// Refuses a matrix whose entries the host cannot read, and then checks its shape and its indices.
/// `purpose` completes "... needs a sparse or dense matrix in host memory".
template <class T>
void check_readable(const Matrix<T>& matrix, std::string_view purpose);

/// Checks that every stored entry of a valid host matrix is finite.
template <class T>
void check_finite(const Matrix<T>& matrix, int threads);

/// Returns "row 3, column 1 (counting from 1)" for i = 2, j = 0.
std::string describe_place(Index i, Index j);

}  // namespace thalweg::detail
