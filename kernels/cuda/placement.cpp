#include "cuda/placement.hpp"

#include <fmt/core.h>

#include "cuda/check.hpp"
#include "matrix/arrays.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {

void check_placement(const void* data, Index size, Memory memory, int device,
                     std::string_view name) {
  if (size == 0) {
    return;
  }
  cudaPointerAttributes found{};
  check(cudaPointerGetAttributes(&found, data), "asking where an array is");
  const bool on_a_device = found.type == cudaMemoryTypeDevice;
  if (memory == Memory::host && on_a_device) {
    throw InvalidInput(
        fmt::format("{} is given as host memory, but is on cuda:{}; mark it Memory::device", name,
                    found.device));
  }
  if (memory == Memory::device && found.devicePointer == nullptr && !on_a_device) {
    throw InvalidInput(
        fmt::format("{} is given as device memory, but is ordinary host memory", name));
  }
  if (memory == Memory::device && on_a_device && found.device != device) {
    throw InvalidInput(
        fmt::format("{} is on cuda:{}, but the solver is on cuda:{}", name, found.device, device));
  }
}

template <class T>
void check_placement(const Matrix<T>& matrix, int device) {
  for_each_array(matrix.form(), [&](std::string_view name, const auto& array) {
    check_placement(array.data(), static_cast<Index>(array.size()), matrix.memory(), device, name);
  });
}

template void check_placement(const Matrix<float>&, int);
template void check_placement(const Matrix<double>&, int);

}  // namespace thalweg::detail::cuda
