// Uninitialised arrays for the kernels. Host arrays are aligned to cache lines, and are put on huge
// pages when large.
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

/// Allocates host memory. Throws OutOfMemory, with the size that was needed.
RawMemory allocate_memory(std::size_t bytes);

/// An array of uninitialised items, in host or in device memory. `Allocate` takes a number of bytes
/// and returns a unique_ptr to them.
template <class T, auto Allocate>
class BasicBuffer {
  static_assert(std::is_trivially_copyable_v<T>);

public:
  BasicBuffer() = default;
  explicit BasicBuffer(Index size) : memory_(Allocate(size * sizeof(T))), size_(size) {}
  BasicBuffer(BasicBuffer&& other) noexcept { *this = std::move(other); }
  BasicBuffer& operator=(BasicBuffer&& other) noexcept {
    memory_ = std::move(other.memory_);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }

  T* data() const { return static_cast<T*>(memory_.get()); }
  Index size() const { return size_; }

  /// Keeps the array if it has this size already. Otherwise the old one is freed before the new one
  /// is allocated, and its items are lost.
  void make_size(Index size) {
    if (size != size_) {
      *this = BasicBuffer();
      *this = BasicBuffer(size);
    }
  }

protected:
  decltype(Allocate(0)) memory_;
  Index size_ = 0;
};

/// An array in host memory.
template <class T>
struct Buffer : BasicBuffer<T, allocate_memory> {
  using BasicBuffer<T, allocate_memory>::BasicBuffer;

  /// Returns an array of zeros. A large one takes no memory where it is never touched.
  static Buffer zeroed(Index size) {
    Buffer buffer(size);
    if (size > 0 && buffer.memory_.get_deleter().mapping == nullptr) {
      std::memset(buffer.memory_.get(), 0, size * sizeof(T));
    }
    return buffer;
  }

  T* begin() const { return this->data(); }
  T* end() const { return begin() + this->size(); }
  T& operator[](Index i) const { return begin()[i]; }
};

}  // namespace thalweg::detail::cpu
