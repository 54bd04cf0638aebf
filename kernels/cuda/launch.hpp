// Launching a kernel.
#pragma once

#include <type_traits>

#include "cuda/check.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail::cuda {

struct Grid {
  Index blocks;
  Index threads;
  Index shared_bytes;
  cudaStream_t stream;
};

/// Unlike <<<>>>, this reports its own failure and nobody else's.
template <class... Parameters>
void launch(void (*kernel)(Parameters...), Grid grid,
            std::type_identity_t<Parameters>... arguments) {
  void* addresses[] = {static_cast<void*>(&arguments)...};
  check(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), static_cast<unsigned>(grid.blocks),
                         static_cast<unsigned>(grid.threads), addresses, grid.shared_bytes,
                         grid.stream),
        "launching a kernel");
}

}  // namespace thalweg::detail::cuda
