// A std::vector for large temporary arrays.
#pragma once

#include <cstddef>
#include <vector>

namespace thalweg::detail::cpu {

/// Throws OutOfMemory, with the size that was needed.
void* allocate_scratch(std::size_t bytes);
void release_scratch(void* data, std::size_t bytes) noexcept;

/// malloc keeps freed blocks of up to 32 MB resident, where they would count against the memory
/// that a solve promises to stay within. These go back to the system at once.
template <class T>
struct ScratchAllocator {
  using value_type = T;

  ScratchAllocator() = default;
  template <class Other>
  explicit ScratchAllocator(const ScratchAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_scratch(count * sizeof(T))); }
  void deallocate(T* data, std::size_t count) { release_scratch(data, count * sizeof(T)); }

  friend bool operator==(ScratchAllocator, ScratchAllocator) = default;
};

template <class T>
using ScratchVector = std::vector<T, ScratchAllocator<T>>;

}  // namespace thalweg::detail::cpu
