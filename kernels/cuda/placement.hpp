// Checks that the caller's arrays are where they are said to be.
#pragma once

#include <string_view>

#include "thalweg/matrix.hpp"

namespace thalweg::detail::cuda {

/// Throws InvalidInput unless `data` can be read from `memory`: the host, or CUDA device `device`.
void check_placement(const void* data, Index size, Memory memory, int device,
                     std::string_view name);

/// The same for every array of a matrix.
template <class T>
void check_placement(const Matrix<T>& matrix, int device);

}  // namespace thalweg::detail::cuda
