// The runtime's calls about streams, events and graphs.
#include <cuda_runtime_api.h>

#include <utility>

#include "runtime/simulator.hpp"

using gpusim::answer;
using gpusim::Fault;
using gpusim::require;
using gpusim::Simulator;
using gpusim::Stream;

struct CUevent_st {
  gpusim::Clock point;
};

/// A capture follows one stream, so a graph is a list.
struct CUgraph_st {
  std::vector<gpusim::Work> works;
};

struct CUgraphExec_st {
  std::vector<gpusim::Work> works;
};

namespace {

Stream& stream_for_event(Simulator& simulator, cudaStream_t handle, cudaEvent_t event) {
  simulator.ledger.expect_open(event, "an event");
  Stream& stream = simulator.stream(handle);
  if (stream.capture) {
    gpusim::unsupported("an event in a capture");
  }
  return stream;
}

}  // namespace

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned flags) {
  return answer([&](Simulator& simulator) {
    const bool blocks = (flags & cudaStreamNonBlocking) == 0;
    Stream& stream = simulator.scheduler.create_stream(
        gpusim::this_thread().device, blocks ? Stream::Kind::blocking : Stream::Kind::non_blocking);
    simulator.ledger.open(&stream, "a stream");
    *pStream = reinterpret_cast<cudaStream_t>(&stream);
  });
}

cudaError_t cudaStreamCreate(cudaStream_t* pStream) {
  return cudaStreamCreateWithFlags(pStream, cudaStreamDefault);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return gpusim::answer_even_if_lost([&](Simulator& simulator) {
    simulator.ledger.expect_open(stream, "a stream");
    simulator.scheduler.destroy_stream(simulator.stream(stream));
    simulator.ledger.close(stream);
  });
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  return answer(
      [&](Simulator& simulator) { simulator.scheduler.wait_for(simulator.stream(stream)); });
}

/// Work runs only when it is waited for, so to ask is to wait.
cudaError_t cudaStreamQuery(cudaStream_t stream) { return cudaStreamSynchronize(stream); }

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned /*flags*/) {
  return answer(
      [&](Simulator& simulator) { *event = create(simulator, CUevent_st{}, "an event"); });
}

cudaError_t cudaEventCreate(cudaEvent_t* event) { return cudaEventCreateWithFlags(event, 0); }
cudaError_t cudaEventDestroy(cudaEvent_t event) { return gpusim::release(event, "an event"); }

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  return answer([&](Simulator& simulator) {
    event->point = simulator.scheduler.catch_up(stream_for_event(simulator, stream, event));
  });
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  return answer([&](Simulator& simulator) {
    stream_for_event(simulator, stream, event).clock.merge(event->point);
  });
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return answer([&](Simulator& simulator) {
    simulator.ledger.expect_open(event, "an event");
    simulator.scheduler.forbid_during_capture("waiting for an event");
    simulator.scheduler.wait_for(event->point);
  });
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  return answer([&](Simulator& simulator) {
    Stream& recorder = simulator.stream(stream);
    if (recorder.kind == Stream::Kind::legacy) {
      throw Fault("capture", "the legacy stream cannot capture", cudaErrorStreamCaptureUnsupported);
    }
    require(!recorder.capture, cudaErrorIllegalState);
    recorder.capture = {mode, std::this_thread::get_id()};
  });
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* pGraph) {
  return answer([&](Simulator& simulator) {
    *pGraph = nullptr;
    std::optional<gpusim::Capture> capture = std::exchange(simulator.stream(stream).capture, {});
    if (!capture) {
      throw gpusim::Refusal{cudaErrorIllegalState};
    }
    require(!capture->spoilt, cudaErrorStreamCaptureInvalidated);
    *pGraph = create(simulator, CUgraph_st{std::move(capture->works)}, "a graph");
  });
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* pGraphExec, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  return answer([&](Simulator& simulator) {
    simulator.ledger.expect_open(graph, "a graph");
    simulator.ledger.pass(gpusim::Failure::allocation);
    *pGraphExec = create(simulator, CUgraphExec_st{graph->works}, "an executable graph");
  });
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream) {
  return answer([&](Simulator& simulator) {
    simulator.ledger.expect_open(graphExec, "an executable graph");
    simulator.ledger.pass(gpusim::Failure::launch);
    ++simulator.ledger.totals.graph_launches;
    Stream& target = simulator.own_stream(stream);
    for (const gpusim::Work& work : graphExec->works) {
      simulator.scheduler.enqueue(target, work);
    }
  });
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return gpusim::release(graph, "a graph"); }

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec) {
  return gpusim::release(graphExec, "an executable graph");
}
