// The host's test of a matrix entry, for matrices that are in device memory.
#pragma once

#include "matrix/symmetry.hpp"

namespace thalweg::detail::cuda {

/// Whether `value`, at (i, j), is finite and like its mirror image. `matrix` has entry(i, j).
template <class Reader, class T>
__device__ bool is_acceptable_entry(const Reader& matrix, Index i, Index j, T value) {
  if (!std::isfinite(value)) {
    return false;
  }
  const T mirror = matrix.entry(j, i);
  return value == mirror || !are_too_far_apart(value, mirror, matrix.entry(i, i),
                                               matrix.entry(j, j), symmetry_tolerance<T>);
}

}  // namespace thalweg::detail::cuda
