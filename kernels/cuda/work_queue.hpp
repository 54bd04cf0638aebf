// Puts work on a stream: copies, launches, and loops that are replayed as a graph.
#pragma once

#include <algorithm>
#include <functional>
#include <type_traits>

#include "common/contract.hpp"
#include "cuda/blas.hpp"
#include "cuda/pinned_upload.hpp"
#include "cuda/tuning.hpp"

namespace thalweg::detail::cuda {

struct Grid {
  Index blocks;
  Index threads;
  Index shared_bytes;
  cudaStream_t stream;
};

/// Launches a kernel. Unlike <<<>>>, it reports its own failure, and never an earlier call's error.
template <class... Parameters>
void launch(void (*kernel)(Parameters...), Grid grid,
            std::type_identity_t<Parameters>... arguments) {
  void* addresses[] = {static_cast<void*>(&arguments)...};
  check(cudaLaunchKernel(reinterpret_cast<const void*>(kernel), static_cast<unsigned>(grid.blocks),
                         static_cast<unsigned>(grid.threads), addresses, grid.shared_bytes,
                         grid.stream),
        "launching a kernel");
}

/// The most sums that one kernel may reduce, which is what a fused CG step needs.
inline constexpr int max_block_sums = 7;

/// The pointers into device memory that every kernel of an iteration is given.
struct KernelContext {
  /// If this is not null and points to a nonzero, the kernel must do nothing.
  const int* halted;
  /// Room for max_block_sums partial sums from each block.
  double* block_sums;
  /// Counts the blocks that have finished; zero between kernels.
  unsigned* arrivals;
};

/// Returns the number of blocks, at least 1, for a grid-stride loop over `size` items.
inline int blocks_for(Index size) {
  return static_cast<int>(
      std::clamp<Index>((size + tuning::block - 1) / tuning::block, 1, tuning::max_blocks));
}

/// A queue belongs to the device that is current when it is made. That device must be current
/// whenever the queue is used.
class WorkQueue {
public:
  /// A CUDA graph of `steps` iterations.
  struct Loop {
    OwnedGraphExec graph;
    Index steps = 0;
  };

  explicit WorkQueue(cudaStream_t stream);

  /// Where work goes now: the caller's stream, or a private one while a loop is being recorded.
  cudaStream_t stream() const { return stream_; }
  KernelContext context() const { return {halted_, block_sums_.data(), arrivals_.data()}; }
  Blas& blas() { return blas_; }

  /// upload() and download() both wait until the copy is done.
  template <class T>
  void upload(const T* host, T* target, Index size) {
    uploads_.copy(host, target, size * sizeof(T), stream_);
  }
  template <class T>
  void download(const T* source, T* host, Index size) {
    transfer(source, host, size * sizeof(T), cudaMemcpyDeviceToHost, stream_);
  }

  template <class T>
  void clear(const Buffer<T>& buffer) {
    if (buffer.size() > 0) {
      check(cudaMemsetAsync(buffer.data(), 0, buffer.size() * sizeof(T), stream_),
            "clearing device memory");
    }
  }

  void wait();

  /// Prepares for work that depends on other ranks. wait() then first calls `poll`, which must
  /// return when the stream is idle, or throw. repeat() then records no graph, and waits at its
  /// end.
  void wait_by(std::function<void()> poll) { poll_ = std::move(poll); }

  template <class... Parameters>
  void launch(void (*kernel)(Parameters...), int blocks,
              std::type_identity_t<Parameters>... arguments) {
    cuda::launch(kernel, {blocks, tuning::block, 0, stream_}, arguments...);
  }

  /// Enqueues `count` iterations at once, as a CUDA graph. Those after the one that sets *halted
  /// still run, but the back end's own kernels do nothing in them.
  void repeat(Loop& loop, Index count, const int* halted, const std::function<void()>& step);

  /// Makes repeat() check *halted after every iteration instead. This is for iterations whose work
  /// cannot be captured in a graph, or is too costly to run for nothing.
  void go_step_by_step() { step_by_step_ = true; }

private:
  void enqueue_steps(Index count, const int* halted, const std::function<void()>& step);
  OwnedGraphExec record(Index count, const int* halted, const std::function<void()>& step);

  cudaStream_t stream_;
  const int* halted_ = nullptr;
  bool step_by_step_ = false;
  std::function<void()> poll_;
  Buffer<double> block_sums_;
  Buffer<unsigned> arrivals_;
  Blas blas_;
  PinnedUpload uploads_;
};

}  // namespace thalweg::detail::cuda
