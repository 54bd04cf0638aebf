// The accurate residual of a sparse matrix, taken from the caller's own arrays, so that it checks
// the conversion as well as the method.
#pragma once

#include "thalweg/matrix.hpp"

namespace thalweg::detail::cpu {

/// r = b - A x, for a valid Csr or Coo.
template <class T>
void sparse_residual(const Matrix<T>& matrix, const T* b, const T* x, T* r, int threads);

}  // namespace thalweg::detail::cpu
