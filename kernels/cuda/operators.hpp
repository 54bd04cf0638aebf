// Stored symmetric matrices on the GPU. Each operator is empty until assign().
#pragma once

#include <memory>

#include "common/contract.hpp"

namespace thalweg::detail::cuda {

class CudaBackend;

/// For Csr and Coo.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(CudaBackend& backend);

template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(CudaBackend& backend);

}  // namespace thalweg::detail::cuda
