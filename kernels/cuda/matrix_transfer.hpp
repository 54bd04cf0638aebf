// Copies a stored matrix, in the form that it has, between the host and the device.
#pragma once

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// `matrix` itself if it is in that memory already, and otherwise a copy that owns its arrays.
template <class T>
Matrix<T> in_memory(Memory memory, const Matrix<T>& matrix, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
