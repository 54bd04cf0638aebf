// Arrays in device memory, uninitialised.
#pragma once

#include <cstddef>
#include <utility>

#include "cuda/handles.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail::cuda {

using RawMemory = Owned<void*, cudaFree>;

/// On the current device. Throws OutOfMemory, with the size that was needed.
RawMemory allocate_memory(std::size_t bytes);

template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

public:
  Buffer() = default;
  explicit Buffer(Index size) : memory_(allocate_memory(size * sizeof(T))), size_(size) {}

  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    memory_ = std::move(other.memory_);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }
  ~Buffer() = default;

  T* data() const { return static_cast<T*>(memory_.get()); }
  Index size() const { return size_; }

  /// Keeps the array if it has this size already. Otherwise the old one is freed first.
  void make_size(Index size) {
    if (size != size_) {
      *this = Buffer();
      *this = Buffer(size);
    }
  }

private:
  RawMemory memory_;
  Index size_ = 0;
};

}  // namespace thalweg::detail::cuda
