// Arrays in device memory, uninitialised.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"
#include "cuda/handles.hpp"

namespace thalweg::detail::cuda {

using RawMemory = Owned<void*, cudaFree>;

/// Allocates on the current device. Throws OutOfMemory, with the size that was needed.
RawMemory allocate_memory(std::size_t bytes);

/// Page-locked host memory, which a copy needs if it is to overlap other work.
using PinnedMemory = Owned<void*, cudaFreeHost>;
PinnedMemory allocate_pinned(std::size_t bytes);

/// Copies on a stream and waits for the copy, since until then CUDA may read or write the pageable
/// memory at any time.
void transfer(const void* source, void* target, std::size_t bytes, cudaMemcpyKind kind,
              cudaStream_t stream);

template <class T>
using Buffer = cpu::BasicBuffer<T, allocate_memory>;

/// Returns a device copy of a host array.
template <class T>
Buffer<T> copy_of(const T* host, Index size, cudaStream_t stream) {
  Buffer<T> copy(size);
  transfer(host, copy.data(), size * sizeof(T), cudaMemcpyHostToDevice, stream);
  return copy;
}

}  // namespace thalweg::detail::cuda
