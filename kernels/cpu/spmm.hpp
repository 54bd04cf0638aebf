// The product of a symmetric matrix with many vectors, side by side.
#pragma once

#include "common/contract.hpp"

namespace thalweg::detail::cpu {

/// For a checked host matrix that is not matrix-free. A dense one, or a full Csr in the usual form,
/// is used in place.
template <class T>
Spmm<T> make_host_spmm(const Matrix<T>& matrix, int threads);

}  // namespace thalweg::detail::cpu
