// Bugs in how the host uses the runtime and cuBLAS.
#include <cublas_v2.h>

#include "seeded.hpp"

namespace seeded {
namespace {

__global__ void increment(int* data) { ++*data; }

/// A non-blocking stream for one scope.
struct Stream {
  cudaStream_t handle = nullptr;

  Stream() { cudaStreamCreateWithFlags(&handle, cudaStreamNonBlocking); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { cudaStreamDestroy(handle); }
};

void read_unset_memory(bool bug) {
  const Ints data(1, !bug);
  increment<<<1, 1>>>(data);
}

void download_unset_memory(bool bug) {
  int copy = 0;
  cudaMemcpy(&copy, Ints(1, !bug), sizeof copy, cudaMemcpyDeviceToHost);
}

void copy_too_much(bool bug) {
  int copy[3] = {};
  cudaMemcpy(copy, Ints(2), (bug ? 3 : 2) * sizeof(int), cudaMemcpyDeviceToHost);
}

void use_after_free(bool bug) {
  int* const stale = Ints(1);
  const Ints fresh(1);
  increment<<<1, 1>>>(bug ? stale : fresh);
}

/// cudaFree does not wait for the work on memory from the pool.
void free_pooled_too_soon(bool bug) {
  const Stream stream;
  int* data = nullptr;
  cudaMallocAsync(&data, sizeof(int), stream.handle);
  cudaMemsetAsync(data, 0, sizeof(int), stream.handle);
  increment<<<1, 1, 0, stream.handle>>>(data);
  if (bug) {
    cudaFree(data);
  } else {
    cudaFreeAsync(data, stream.handle);
  }
  cudaStreamSynchronize(stream.handle);
}

void give_kernel_host_pointer(bool bug) {
  int on_host = 0;
  const Ints data(1);
  increment<<<1, 1>>>(bug ? &on_host : data);
}

void touch_device_pointer(bool bug) {
  int on_host = 0;
  const Ints data(1);
  *static_cast<volatile int*>(bug ? data : &on_host) = 1;
}

void copy_the_wrong_way(bool bug) {
  const int source = 1;
  cudaMemcpy(Ints(1), &source, sizeof source,
             bug ? cudaMemcpyDeviceToHost : cudaMemcpyHostToDevice);
}

void use_other_devices_memory(bool bug) {
  const Ints data(1);
  cudaSetDevice(bug ? 1 : 0);
  increment<<<1, 1>>>(data);
  cudaDeviceSynchronize();
}

void share_between_streams(bool bug) {
  const Ints data(1);
  const Stream first;
  const Stream second;
  cudaEvent_t done = nullptr;
  cudaEventCreate(&done);
  increment<<<1, 1, 0, first.handle>>>(data);
  cudaEventRecord(done, first.handle);
  if (!bug) {
    cudaStreamWaitEvent(second.handle, done);
  }
  increment<<<1, 1, 0, second.handle>>>(data);
  cudaEventDestroy(done);
}

void read_pinned_too_soon(bool bug) {
  const Ints data(1);
  int* pinned = nullptr;
  cudaMallocHost(&pinned, sizeof(int));
  cudaMemcpyAsync(pinned, data, sizeof(int), cudaMemcpyDeviceToHost);
  if (!bug) {
    cudaStreamSynchronize(nullptr);
  }
  static_cast<void>(*static_cast<volatile int*>(pinned) + 1);
  cudaFreeHost(pinned);
}

void change_source_too_soon(bool bug) {
  const Ints data(1);
  int source = 1;
  cudaMemcpyAsync(data, &source, sizeof source, cudaMemcpyHostToDevice);
  if (!bug) {
    cudaStreamSynchronize(nullptr);
  }
  source = 2;
  cudaStreamSynchronize(nullptr);
}

/// Calls `during` inside a capture, and `before` ahead of it.
template <class Before, class During>
void capture(const Before& before, const During& during) {
  const Stream stream;
  cudaGraph_t graph = nullptr;
  before(stream.handle);
  cudaStreamBeginCapture(stream.handle, cudaStreamCaptureModeThreadLocal);
  during(stream.handle);
  if (cudaStreamEndCapture(stream.handle, &graph) == cudaSuccess) {
    cudaGraphDestroy(graph);
  }
}

/// Does the action inside a capture if that is the bug, and otherwise before it.
template <class Action>
void misplace(bool bug, const Action& action) {
  const auto nothing = [](cudaStream_t) {};
  bug ? capture(nothing, action) : capture(action, nothing);
}

void allocate_in_capture(bool bug) {
  misplace(bug, [](cudaStream_t) { Ints(1, false); });
}

void wait_in_capture(bool bug) { misplace(bug, cudaStreamSynchronize); }

void capture_legacy_stream(bool bug) {
  cudaStream_t stream = bug ? cudaStreamLegacy : cudaStreamPerThread;
  cudaGraph_t graph = nullptr;
  if (cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal) == cudaSuccess) {
    cudaStreamEndCapture(stream, &graph);
    cudaGraphDestroy(graph);
  }
}

void capture_dot(bool has_workspace, cublasPointerMode_t mode) {
  const Ints data(2);
  const Ints workspace(64);
  auto* const x = reinterpret_cast<float*>(static_cast<int*>(data));
  float on_host = 0;
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  cublasSetPointerMode(handle, mode);
  capture(
      [&](cudaStream_t stream) {
        // Setting the stream discards the workspace.
        cublasSetWorkspace(handle, workspace, 256);
        cublasSetStream(handle, stream);
        if (has_workspace) {
          cublasSetWorkspace(handle, workspace, 256);
        }
      },
      [&](cudaStream_t) {
        cublasSdot(handle, 1, x, 1, x, 1, mode == CUBLAS_POINTER_MODE_HOST ? &on_host : x + 1);
      });
  cublasDestroy(handle);
}

void capture_host_mode_dot(bool bug) {
  capture_dot(true, bug ? CUBLAS_POINTER_MODE_HOST : CUBLAS_POINTER_MODE_DEVICE);
}

void capture_without_workspace(bool bug) { capture_dot(!bug, CUBLAS_POINTER_MODE_DEVICE); }

void give_cublas_host_scalar(bool bug) {
  const Ints data(1);
  const float factor = 2;
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  cublasSetPointerMode(handle, bug ? CUBLAS_POINTER_MODE_DEVICE : CUBLAS_POINTER_MODE_HOST);
  cublasSscal(handle, 1, &factor, reinterpret_cast<float*>(static_cast<int*>(data)), 1);
  cublasDestroy(handle);
}

void free_twice(bool bug) {
  const Ints data(1);
  cudaFree(bug ? static_cast<int*>(data) : nullptr);
}

void leak_memory(bool bug) {
  void* data = nullptr;
  cudaMalloc(&data, 8);
  cudaFree(bug ? nullptr : data);
}

void leak_stream(bool bug) {
  cudaStream_t stream = nullptr;
  cudaStreamCreate(&stream);
  if (!bug) {
    cudaStreamDestroy(stream);
  }
}

}  // namespace

Programs host_bugs() {
  return {{"read_unset_memory", read_unset_memory},
          {"download_unset_memory", download_unset_memory},
          {"copy_too_much", copy_too_much},
          {"use_after_free", use_after_free},
          {"free_pooled_too_soon", free_pooled_too_soon},
          {"give_kernel_host_pointer", give_kernel_host_pointer},
          {"touch_device_pointer", touch_device_pointer},
          {"copy_the_wrong_way", copy_the_wrong_way},
          {"use_other_devices_memory", use_other_devices_memory},
          {"share_between_streams", share_between_streams},
          {"read_pinned_too_soon", read_pinned_too_soon},
          {"change_source_too_soon", change_source_too_soon},
          {"allocate_in_capture", allocate_in_capture},
          {"wait_in_capture", wait_in_capture},
          {"capture_legacy_stream", capture_legacy_stream},
          {"capture_host_mode_dot", capture_host_mode_dot},
          {"capture_without_workspace", capture_without_workspace},
          {"give_cublas_host_scalar", give_cublas_host_scalar},
          {"free_twice", free_twice},
          {"leak_memory", leak_memory},
          {"leak_stream", leak_stream}};
}

}  // namespace seeded
