// The checks and conversions with which a back end loads a symmetric host matrix. Its shape must
// have been checked already. It may also be a rank's rows, as DiagonalBlock describes them, and the
// ghosts' entries are then kept but not compared.
#pragma once

#include <cstdint>

#include "base/threads.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {

/// Throws InvalidInput unless the sparse matrix is well formed, finite and symmetric. Returns a
/// Csr with sorted rows that holds at least its lower triangle: the matrix itself, if it is one.
template <class T>
Matrix<T> checked_lower_rows(const Matrix<T>& matrix, int threads);

/// Throws InvalidInput unless the dense matrix is finite and symmetric.
template <class T>
void check_symmetric_dense(const Dense<T>& matrix, int threads);

/// Checks the matrix as checked_lower_rows() does, and returns a Csr with sorted rows that holds
/// both triangles.
template <class T>
Matrix<T> checked_full_rows(const Matrix<T>& matrix, int threads);

/// Copies the diagonal of a Csr with sorted rows, with a zero where there is no entry. Returns a
/// 64-bit hash of the sparsity pattern below it, which the search passes on its way.
template <class T>
std::uint64_t extract_diagonal(const Csr<T>& sorted, T* diagonal, int threads);

}  // namespace thalweg::detail
