#include "cuda/buffer.hpp"

#include <fmt/core.h>

namespace thalweg::detail::cuda {

RawMemory allocate_memory(std::size_t bytes) {
  if (bytes == 0) {
    return nullptr;
  }
  void* data = nullptr;
  if (const cudaError_t status = cudaMalloc(&data, bytes); status != cudaSuccess) {
    std::string doing = fmt::format("allocating {:.3f} MB", static_cast<double>(bytes) / 1e6);
    std::size_t available = 0;
    std::size_t total = 0;
    if (cudaMemGetInfo(&available, &total) == cudaSuccess) {
      doing += fmt::format(", with {:.1f} of {:.1f} MB free", static_cast<double>(available) / 1e6,
                           static_cast<double>(total) / 1e6);
    }
    check(status, doing);
  }
  return RawMemory(data);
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
