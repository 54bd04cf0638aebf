#include "cuda/work_queue.hpp"

#include <exception>

namespace thalweg::detail::cuda {

WorkQueue::WorkQueue(cudaStream_t stream)
    : stream_(stream),
      block_sums_(max_block_sums * tuning::max_blocks),
      arrivals_(1),
      blas_(stream) {
  clear(arrivals_);
}

void WorkQueue::wait() {
  if (poll_) {
    poll_();
  }
  check(cudaStreamSynchronize(stream_), "waiting for the device");
}

void WorkQueue::repeat(Loop& loop, Index count, const int* halted,
                       const std::function<void()>& step) {
  if (count == 1 || step_by_step_) {
    int seen = 0;
    for (Index k = 0; k < count && seen == 0; ++k) {
      step();
      if (k + 1 < count) {
        download(halted, &seen, 1);
      }
    }
    return;
  }
  if (poll_) {
    enqueue_steps(count, halted, step);
    wait();
    return;
  }
  if (loop.steps != count) {
    loop = {record(count, halted, step), count};
  }
  check(cudaGraphLaunch(loop.graph.get(), stream_), "launching a graph");
}

void WorkQueue::enqueue_steps(Index count, const int* halted, const std::function<void()>& step) {
  halted_ = halted;
  try {
    for (Index k = 0; k < count; ++k) {
      step();
    }
  } catch (...) {
    halted_ = nullptr;
    throw;
  }
  halted_ = nullptr;
}

OwnedGraphExec WorkQueue::record(Index count, const int* halted,
                                 const std::function<void()>& step) {
  // The caller's stream will not do: it may be the legacy one, or be shared with other threads.
  const OwnedStream owned_recorder = make_stream();
  cudaStream_t recorder = owned_recorder.get();
  check(cudaStreamBeginCapture(recorder, cudaStreamCaptureModeThreadLocal), "starting a graph");

  const cudaStream_t callers = std::exchange(stream_, recorder);  // NOLINT(misc-misplaced-const)
  std::exception_ptr failure;
  try {
    blas_.use_stream(recorder);
    enqueue_steps(count, halted, step);
  } catch (...) {
    failure = std::current_exception();
  }
  stream_ = callers;

  cudaGraph_t graph = nullptr;
  const cudaError_t ended = cudaStreamEndCapture(recorder, &graph);
  const OwnedGraph owned_graph(graph);
  blas_.use_stream(stream_);
  check(ended, "recording a graph, in which an operator may only enqueue work on its stream");
  if (failure) {
    std::rethrow_exception(failure);
  }
  cudaGraphExec_t executable = nullptr;
  check(cudaGraphInstantiate(&executable, graph, 0), "preparing a graph");
  return OwnedGraphExec(executable);
}

}  // namespace thalweg::detail::cuda
