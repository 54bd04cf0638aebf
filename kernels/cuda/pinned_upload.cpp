#include "cuda/pinned_upload.hpp"

#include <algorithm>
#include <cstring>

#include "cuda/tuning.hpp"

namespace thalweg::detail::cuda {

void PinnedUpload::copy(const void* host, void* target, std::size_t bytes, cudaStream_t stream) {
  constexpr std::size_t chunk = tuning::upload_chunk_bytes;
  if (bytes < tuning::least_pinned_bytes) {
    transfer(host, target, bytes, cudaMemcpyHostToDevice, stream);
    return;
  }
  if (!buffers_) {
    emptied_ = {make_event(), make_event()};
    buffers_ = allocate_pinned(2 * chunk);
  }
  for (std::size_t done = 0; done < bytes; done += chunk) {
    const std::size_t turn = done / chunk % 2;
    const std::size_t size = std::min(chunk, bytes - done);
    char* const buffer = static_cast<char*>(buffers_.get()) + turn * chunk;
    if (done >= 2 * chunk) {
      check(cudaEventSynchronize(emptied_[turn].get()), "waiting for a copy");
    }
    std::memcpy(buffer, static_cast<const char*>(host) + done, size);
    check(cudaMemcpyAsync(static_cast<char*>(target) + done, buffer, size, cudaMemcpyHostToDevice,
                          stream),
          "copying to the device");
    check(cudaEventRecord(emptied_[turn].get(), stream), "recording an event");
  }
  check(cudaStreamSynchronize(stream), "waiting for the device");
}

}  // namespace thalweg::detail::cuda
