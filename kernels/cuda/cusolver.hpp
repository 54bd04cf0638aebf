// The one call of cuSOLVER that the back end makes.
#pragma once

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// Does what DenseAlgebra::factorize() does, for a matrix that is not empty. Throws ResourceError
/// if cuSOLVER cannot be loaded.
bool factorize_by_cusolver(const DenseBlock& matrix, Triangle stored, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
