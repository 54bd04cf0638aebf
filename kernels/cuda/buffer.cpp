#include "cuda/buffer.hpp"

#include <fmt/core.h>

namespace thalweg::detail::cuda {
namespace {

thread_local const StreamOrderedMemory* current_scope = nullptr;

}  // namespace

StreamOrderedMemory::StreamOrderedMemory(cudaStream_t stream) : stream_(stream) {
  int device = 0;
  int has_pools = 0;
  check(cudaGetDevice(&device), "asking for the current device");
  check(cudaDeviceGetAttribute(&has_pools, cudaDevAttrMemoryPoolsSupported, device),
        "asking whether the device has memory pools");
  current_scope = has_pools != 0 ? this : nullptr;
}

StreamOrderedMemory::~StreamOrderedMemory() {
  current_scope = nullptr;
  // A kernel's failure is sticky, so the next call reports it.
  cudaStreamSynchronize(stream_);
}

void ReleaseMemory::operator()(void* data) const {
  if (is_from_pool && current_scope != nullptr) {
    cudaFreeAsync(data, current_scope->stream());
  } else {
    cudaFree(data);
  }
}

RawMemory allocate_memory(std::size_t bytes) {
  if (bytes == 0) {
    return nullptr;
  }
  void* data = nullptr;
  const bool is_from_pool = current_scope != nullptr;
  const cudaError_t status = is_from_pool ? cudaMallocAsync(&data, bytes, current_scope->stream())
                                          : cudaMalloc(&data, bytes);
  if (status != cudaSuccess) {
    std::string doing = fmt::format("allocating {:.3f} MB", static_cast<double>(bytes) / 1e6);
    std::size_t available = 0;
    std::size_t total = 0;
    if (cudaMemGetInfo(&available, &total) == cudaSuccess) {
      doing += fmt::format(", with {:.1f} of {:.1f} MB free", static_cast<double>(available) / 1e6,
                           static_cast<double>(total) / 1e6);
    }
    check(status, doing);
  }
  return {data, {is_from_pool}};
}

PinnedMemory allocate_pinned(std::size_t bytes) {
  void* data = nullptr;
  check(cudaMallocHost(&data, bytes), "allocating pinned memory");
  return PinnedMemory(data);
}

void transfer(const void* source, void* target, std::size_t bytes, cudaMemcpyKind kind,
              cudaStream_t stream) {
  if (bytes > 0) {
    check(cudaMemcpyAsync(target, source, bytes, kind, stream),
          kind == cudaMemcpyHostToDevice ? "copying to the device" : "copying from the device");
  }
  check(cudaStreamSynchronize(stream), "waiting for the device");
}

}  // namespace thalweg::detail::cuda
