#include "cuda/matrix_transfer.hpp"

#include <memory>
#include <vector>

#include "base/buffer.hpp"
#include "matrix/arrays.hpp"

namespace thalweg::detail::cuda {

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

}  // namespace thalweg::detail::cuda
