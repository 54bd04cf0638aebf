#include "cuda/matrix_transfer.hpp"

#include <memory>
#include <vector>

#include "base/buffer.hpp"
#include "matrix/arrays.hpp"

namespace thalweg::detail::cuda {
namespace {

/// Redirects views to copies in the target memory, and owns those.
class ArrayMover {
public:
  ArrayMover(Memory target, WorkQueue& queue) : target_(target), queue_(queue) {}

  template <class T>
  void move(std::span<const T>& values) {
    values = {copy_of(values.data(), std::ssize(values)), values.size()};
  }

  void move(IndexView& indices) {
    const Index size = indices.size();
    if (indices.wide()) {
      indices = {copy_of(static_cast<const std::int64_t*>(indices.data()), size), size};
    } else {
      indices = {copy_of(static_cast<const std::int32_t*>(indices.data()), size), size};
    }
  }

  std::shared_ptr<const void> owner() const { return arrays_; }

private:
  struct Arrays {
    std::vector<cpu::RawMemory> host;
    std::vector<RawMemory> device;
  };

  template <class Item>
  const Item* copy_of(const Item* source, Index size) {
    const std::size_t bytes = size * sizeof(Item);
    if (target_ == Memory::device) {
      auto* const copy =
          static_cast<Item*>(arrays_->device.emplace_back(allocate_memory(bytes)).get());
      queue_.upload(source, copy, size);
      return copy;
    }
    auto* const copy =
        static_cast<Item*>(arrays_->host.emplace_back(cpu::allocate_memory(bytes)).get());
    queue_.download(source, copy, size);
    return copy;
  }

  Memory target_;
  WorkQueue& queue_;
  std::shared_ptr<Arrays> arrays_ = std::make_shared<Arrays>();
};

}  // namespace

template <class T>
Matrix<T> in_memory(Memory memory, const Matrix<T>& matrix, WorkQueue& queue) {
  if (matrix.memory() == memory) {
    return matrix;
  }
  ArrayMover mover(memory, queue);
  typename Matrix<T>::Form form = matrix.form();
  for_each_array(form, [&](std::string_view /*name*/, auto& array) { mover.move(array); });
  std::visit([&](auto& any) { any.memory = memory; }, form);
  return {std::move(form), mover.owner()};
}

template Matrix<float> in_memory(Memory, const Matrix<float>&, WorkQueue&);
template Matrix<double> in_memory(Memory, const Matrix<double>&, WorkQueue&);

}  // namespace thalweg::detail::cuda
