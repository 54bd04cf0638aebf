// Uploads large host arrays through two page-locked buffers, so that the host fills one while the
// other crosses the bus.
#pragma once

#include <array>

#include "cuda/buffer.hpp"

namespace thalweg::detail::cuda {

class PinnedUpload {
public:
  /// Copies, and waits until the copy is done. The buffers are allocated when first needed.
  void copy(const void* host, void* target, std::size_t bytes, cudaStream_t stream);

private:
  PinnedMemory buffers_;
  std::array<OwnedEvent, 2> emptied_;
};

}  // namespace thalweg::detail::cuda
