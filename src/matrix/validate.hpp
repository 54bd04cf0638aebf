// Checks that a matrix's arrays describe a matrix. Each throws InvalidInput, naming the place.
#pragma once

#include <string>

#include "thalweg/error.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Dimensions and array lengths. No array is read, so any memory will do.
template <class T>
void check_shape(const Matrix<T>& matrix, bool limits_columns = true);

/// The same for a least-squares matrix, which needs its transposed product too.
template <class T>
void check_rectangular(const Matrix<T>& matrix, std::string_view name) {
  check_shape(matrix);
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form());
  if (matrix_free != nullptr && !matrix_free->apply_transposed) {
    throw InvalidInput(std::string(name) + " is matrix-free, and so needs apply_transposed");
  }
}

template <class T>
void check_offsets(const Csr<T>& matrix);

/// The offsets and indices of a host matrix whose shape has been checked, and that a sparse
/// triangle keeps to its side.
template <class T>
void check_indices(const Matrix<T>& matrix, int threads);

/// Both of the above, after refusing matrices whose entries the host cannot read.
/// `purpose` completes "... needs a sparse or dense matrix in host memory".
template <class T>
void check_readable(const Matrix<T>& matrix, std::string_view purpose);

/// That every stored entry of a valid host matrix is finite.
template <class T>
void check_finite(const Matrix<T>& matrix, int threads);

/// "row 3, column 1 (counting from 1)" for i = 2, j = 0.
std::string describe_place(Index i, Index j);

}  // namespace thalweg::detail
