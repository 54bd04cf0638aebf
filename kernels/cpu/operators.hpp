// The CPU's operators for stored matrices. Each runs on the given number of threads.
#pragma once

#include <memory>

#include "common/contract.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

/// Returns an empty operator for symmetric Dense matrices. It reads one triangle of the caller's
/// array, in place.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(VectorTeam& team);

/// Returns an empty operator for symmetric Csr or Coo matrices.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(int threads);

/// Returns the rectangular operator for a full Dense matrix, whose array it uses in place.
template <class T>
std::unique_ptr<RectangularOperator<T>> make_dense_rows(const Matrix<T>& matrix, int threads);

/// Returns the rectangular operator for any other stored matrix whose indices have been checked. It
/// uses the caller's arrays in place where it can.
template <class T>
std::unique_ptr<RectangularOperator<T>> make_sparse_rows(const Matrix<T>& matrix, int threads);

/// Returns the SpMM for a checked, symmetric, stored matrix. A Dense is used in place, and so is a
/// full Csr of doubles with base 0, sorted rows and 32-bit columns.
template <class T>
Spmm<T> make_host_spmm(const Matrix<T>& matrix, int threads);

/// Returns the dense primitives. Those that LAPACK does not supply run on so many threads.
std::shared_ptr<DenseAlgebra> make_dense_algebra(int threads);

/// Sets r = b - A x in twice double precision, for a valid Csr or Coo. It reads the caller's own
/// arrays, so that it checks the conversion to another format as well as the method.
template <class T>
void sparse_residual(const Matrix<T>& matrix, const T* b, const T* x, T* r, int threads);

/// Sets m = |b| + |A| |x| for such a matrix.
template <class T>
void sparse_magnitudes(const Matrix<T>& matrix, const T* b, const T* x, T* m, int threads);

}  // namespace thalweg::detail::cpu
