// Arrays in device memory, uninitialised.
#pragma once

#include <cstddef>

#include "base/buffer.hpp"
#include "cuda/handles.hpp"

namespace thalweg::detail::cuda {

/// While one of these exists, its thread allocates and frees in the order of a stream, from the
/// device's memory pool. The host then waits for neither, as it would for cudaFree. All work on
/// that memory must go on that stream, and no function of the caller's may run meanwhile.
///
/// Memory from the pool may outlive the scope, whose end waits for the stream. Freeing it then does
/// not wait either, so its owner must first have waited for any later work on it.
class StreamOrderedMemory {
public:
  explicit StreamOrderedMemory(cudaStream_t stream);
  StreamOrderedMemory(const StreamOrderedMemory&) = delete;
  StreamOrderedMemory& operator=(const StreamOrderedMemory&) = delete;
  ~StreamOrderedMemory();

  cudaStream_t stream() const { return stream_; }

private:
  cudaStream_t stream_;
};

struct ReleaseMemory {
  bool is_from_pool;

  void operator()(void* data) const;
};

using RawMemory = std::unique_ptr<void, ReleaseMemory>;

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
