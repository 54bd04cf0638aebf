// Where a matrix's arrays are: checks that the caller has said so correctly, and copies them
// between the host and the device.
#pragma once

#include <string_view>

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// Throws InvalidInput unless `data` can be read from `memory`: the host, or CUDA device `device`.
void check_placement(const void* data, Index size, Memory memory, int device,
                     std::string_view name);

/// Checks the placement of every array of a matrix.
template <class T>
void check_placement(const Matrix<T>& matrix, int device);

/// Returns `matrix` itself if it is in that memory already, and otherwise a copy of the same form
/// that owns its arrays.
template <class T>
Matrix<T> in_memory(Memory memory, const Matrix<T>& matrix, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
