// The runtime's calls about devices and errors.
#include <cuda_runtime_api.h>
#include <fmt/core.h>

#include <algorithm>
#include <climits>
#include <utility>

#include "runtime/simulator.hpp"

using gpusim::answer;
using gpusim::answer_even_if_lost;
using gpusim::require;
using gpusim::Settings;
using gpusim::Simulator;
using gpusim::this_thread;

namespace {

struct ErrorText {
  cudaError_t code;
  const char* name;
  const char* meaning;
};

#define GPUSIM_ERROR(code, meaning) \
  ErrorText { code, #code, meaning }

const ErrorText& text_of(cudaError_t code) {
  static constexpr std::array texts{
      GPUSIM_ERROR(cudaSuccess, "no error"),
      GPUSIM_ERROR(cudaErrorInvalidValue, "an argument is invalid"),
      GPUSIM_ERROR(cudaErrorMemoryAllocation, "memory has run out"),
      GPUSIM_ERROR(cudaErrorInvalidConfiguration, "the grid or the block is impossible"),
      GPUSIM_ERROR(cudaErrorInsufficientDriver, "the driver does not suit the runtime"),
      GPUSIM_ERROR(cudaErrorInvalidDeviceFunction, "the kernel is not known"),
      GPUSIM_ERROR(cudaErrorNoDevice, "no device was found"),
      GPUSIM_ERROR(cudaErrorInvalidDevice, "there is no such device"),
      GPUSIM_ERROR(cudaErrorInvalidResourceHandle, "a handle is invalid"),
      GPUSIM_ERROR(cudaErrorIllegalState, "the call is not possible now"),
      GPUSIM_ERROR(cudaErrorIllegalAddress, "a kernel used an illegal address"),
      GPUSIM_ERROR(cudaErrorLaunchOutOfResources, "the launch needs too many resources"),
      GPUSIM_ERROR(cudaErrorLaunchTimeout, "a kernel ran for too long"),
      GPUSIM_ERROR(cudaErrorMisalignedAddress, "a kernel used a misaligned address"),
      GPUSIM_ERROR(cudaErrorLaunchFailure, "a kernel failed"),
      GPUSIM_ERROR(cudaErrorStreamCaptureUnsupported, "the call is not allowed during a capture"),
      GPUSIM_ERROR(cudaErrorStreamCaptureInvalidated, "an earlier error spoilt the capture"),
      GPUSIM_ERROR(cudaErrorStreamCaptureImplicit, "the legacy stream would join a capture"),
      GPUSIM_ERROR(cudaErrorUnknown, "the error is not known")};
  return *std::ranges::find(texts.begin(), texts.end() - 1, code, &ErrorText::code);
}

void require_device(const Simulator& simulator, int device) {
  require(device >= 0 && device < simulator.settings.devices, cudaErrorInvalidDevice);
}

int attribute_value(cudaDeviceAttr attribute) {
  switch (attribute) {
    case cudaDevAttrComputeCapabilityMajor:
      return Settings::architecture / 10;
    case cudaDevAttrComputeCapabilityMinor:
      return Settings::architecture % 10;
    case cudaDevAttrMaxGridDimX:
      return INT_MAX;
    case cudaDevAttrMaxSharedMemoryPerBlock:
      return Settings::default_shared_bytes;
    case cudaDevAttrMaxSharedMemoryPerBlockOptin:
      return Settings::most_shared_bytes;
    case cudaDevAttrMultiProcessorCount:
      return Settings::multiprocessors;
    case cudaDevAttrMaxThreadsPerMultiProcessor:
      return Settings::threads_per_multiprocessor;
    case cudaDevAttrUnifiedAddressing:
    case cudaDevAttrMemoryPoolsSupported:
      return 1;
    default:
      gpusim::unsupported(fmt::format("the device attribute {}", static_cast<int>(attribute)));
  }
}

}  // namespace

const char* cudaGetErrorName(cudaError_t error) { return text_of(error).name; }
const char* cudaGetErrorString(cudaError_t error) { return text_of(error).meaning; }

cudaError_t cudaPeekAtLastError() {
  answer([](Simulator&) {});
  return this_thread().last_error;
}

cudaError_t cudaGetLastError() {
  cudaPeekAtLastError();
  return std::exchange(this_thread().last_error, cudaSuccess);
}

cudaError_t cudaGetDeviceCount(int* count) {
  return answer_even_if_lost([&](Simulator& simulator) { *count = simulator.settings.devices; });
}

cudaError_t cudaGetDevice(int* device) {
  return answer_even_if_lost([&](Simulator&) { *device = this_thread().device; });
}

cudaError_t cudaSetDevice(int device) {
  return answer_even_if_lost([&](Simulator& simulator) {
    require_device(simulator, device);
    this_thread().device = device;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  return answer([&](Simulator& simulator) {
    require_device(simulator, device);
    *prop = {};
    std::ranges::copy("gpusim PTX interpreter", prop->name);
    prop->uuid.bytes[0] = static_cast<char>(device + 1);
    prop->major = attribute_value(cudaDevAttrComputeCapabilityMajor);
    prop->minor = attribute_value(cudaDevAttrComputeCapabilityMinor);
    prop->multiProcessorCount = Settings::multiprocessors;
    prop->totalGlobalMem = simulator.settings.device_bytes;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int device) {
  return answer([&](Simulator& simulator) {
    require_device(simulator, device);
    *value = attribute_value(attr);
  });
}

cudaError_t cudaDeviceSynchronize() {
  return answer([](Simulator& simulator) {
    simulator.scheduler.forbid_during_capture("cudaDeviceSynchronize");
    simulator.scheduler.wait_for_device(this_thread().device);
  });
}
