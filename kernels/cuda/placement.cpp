#include "cuda/placement.hpp"

#include <fmt/core.h>

#include <memory>
#include <vector>

#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {
namespace {

/// Calls visit(name, view) for each array of a Matrix::Form. A view is an IndexView or a span, and
/// can be changed unless the form is const.
template <class Form, class Visit>
void for_each_array(Form& form, const Visit& visit) {
  std::visit(
      [&](auto& any) {
        if constexpr (requires { any.row_offsets; }) {
          visit("row_offsets", any.row_offsets);
        }
        if constexpr (requires { any.row_indices; }) {
          visit("row_indices", any.row_indices);
        }
        if constexpr (requires { any.column_indices; }) {
          visit("column_indices", any.column_indices);
        }
        if constexpr (requires { any.values; }) {
          visit("values", any.values);
        } else {
          visit("diagonal", any.diagonal);
        }
      },
      form);
}

}  // namespace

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

template <class T>
Matrix<T> in_memory(Memory memory, const Matrix<T>& matrix, WorkQueue& queue) {
  if (matrix.memory() == memory) {
    return matrix;
  }
  const auto owner = std::make_shared<std::vector<std::shared_ptr<void>>>();
  const auto copy_over = [&]<class Item>(const Item* source, Index size) -> const Item* {
    const std::size_t bytes = size * sizeof(Item);
    if (memory == Memory::device) {
      auto* const copy = static_cast<Item*>(owner->emplace_back(allocate_memory(bytes)).get());
      queue.upload(source, copy, size);
      return copy;
    }
    auto* const copy = static_cast<Item*>(owner->emplace_back(cpu::allocate_memory(bytes)).get());
    queue.download(source, copy, size);
    return copy;
  };
  typename Matrix<T>::Form form = matrix.form();
  for_each_array(form, [&]<class View>(std::string_view /*name*/, View& array) {
    const auto size = static_cast<Index>(array.size());
    if constexpr (!std::is_same_v<View, IndexView>) {
      array = {copy_over(array.data(), size), array.size()};
    } else if (array.wide()) {
      array = {copy_over(static_cast<const std::int64_t*>(array.data()), size), size};
    } else {
      array = {copy_over(static_cast<const std::int32_t*>(array.data()), size), size};
    }
  });
  std::visit([&](auto& any) { any.memory = memory; }, form);
  return {std::move(form), owner};
}

template Matrix<float> in_memory(Memory, const Matrix<float>&, WorkQueue&);
template Matrix<double> in_memory(Memory, const Matrix<double>&, WorkQueue&);
template void check_placement(const Matrix<float>&, int);
template void check_placement(const Matrix<double>&, int);

}  // namespace thalweg::detail::cuda
