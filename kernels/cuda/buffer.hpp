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

/// Host memory, from which alone a copy can run beside other work.
using PinnedMemory = Owned<void*, cudaFreeHost>;
PinnedMemory allocate_pinned(std::size_t bytes);

/// Copies on a stream, and waits, since pageable memory may be read or written at any time before
/// that.
void transfer(const void* source, void* target, std::size_t bytes, cudaMemcpyKind kind,
              cudaStream_t stream);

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

template <class T>
Buffer<T> copy_of(const T* host, Index size, cudaStream_t stream) {
  Buffer<T> copy(size);
  transfer(host, copy.data(), size * sizeof(T), cudaMemcpyHostToDevice, stream);
  return copy;
}

}  // namespace thalweg::detail::cuda
