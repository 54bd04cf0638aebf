// Host arrays for the kernels: uninitialised, aligned to cache lines, on huge pages when large.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <type_traits>
#include <utility>

#include "thalweg/views.hpp"

namespace thalweg::detail::cpu {

struct ReleaseMemory {
  /// The mapping that holds the array, if it did not come from the heap.
  void* mapping;
  std::size_t mapped_bytes;

  void operator()(void* data) const;
};

using RawMemory = std::unique_ptr<void, ReleaseMemory>;

/// Throws OutOfMemory, with the size that was needed.
RawMemory allocate_memory(std::size_t bytes);

template <class T>
class Buffer {
  static_assert(std::is_trivially_copyable_v<T>);

public:
  Buffer() = default;
  explicit Buffer(Index size) : memory_(allocate_memory(size * sizeof(T))), size_(size) {}

  /// A large one takes no memory where it is never touched.
  static Buffer zeroed(Index size) {
    Buffer buffer(size);
    if (size > 0 && buffer.memory_.get_deleter().mapping == nullptr) {
      std::memset(buffer.memory_.get(), 0, size * sizeof(T));
    }
    return buffer;
  }

  Buffer(Buffer&& other) noexcept
      : memory_(std::move(other.memory_)), size_(std::exchange(other.size_, 0)) {}
  Buffer& operator=(Buffer&& other) noexcept {
    memory_ = std::move(other.memory_);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }
  ~Buffer() = default;

  T* data() const { return static_cast<T*>(memory_.get()); }
  Index size() const { return size_; }
  T* begin() const { return data(); }
  T* end() const { return data() + size_; }
  T& operator[](Index i) const { return data()[i]; }

private:
  RawMemory memory_{nullptr, {nullptr, 0}};
  Index size_ = 0;
};

}  // namespace thalweg::detail::cpu
