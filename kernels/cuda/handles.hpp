// Owners of the runtime's objects. Releasing cannot report an error, so none is checked there.
#pragma once

#include <memory>
#include <type_traits>

#include "cuda/check.hpp"

namespace thalweg::detail::cuda {

template <auto Release>
struct ReleaseWith {
  template <class Object>
  void operator()(Object* object) const {
    Release(object);
  }
};

template <class Handle, auto Release>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, ReleaseWith<Release>>;

using OwnedStream = Owned<cudaStream_t, cudaStreamDestroy>;
using OwnedEvent = Owned<cudaEvent_t, cudaEventDestroy>;
using OwnedGraph = Owned<cudaGraph_t, cudaGraphDestroy>;
using OwnedGraphExec = Owned<cudaGraphExec_t, cudaGraphExecDestroy>;

/// Creates a stream that does not synchronise with the legacy default stream.
inline OwnedStream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  return OwnedStream(stream);
}

inline OwnedEvent make_event() {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming), "creating an event");
  return OwnedEvent(event);
}

/// Makes a device current, and gives the calling thread its own back afterwards.
class DeviceScope {
public:
  explicit DeviceScope(int device) : device_(device) {
    check(cudaGetDevice(&previous_), "asking for the current device");
    if (previous_ != device_) {
      check(cudaSetDevice(device_), "selecting the device");
    }
  }
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;
  ~DeviceScope() {
    if (previous_ != device_) {
      cudaSetDevice(previous_);
    }
  }

private:
  int device_;
  int previous_ = 0;
};

}  // namespace thalweg::detail::cuda
