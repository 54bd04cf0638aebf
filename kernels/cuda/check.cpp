#include "cuda/check.hpp"

#include <fmt/core.h>

#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {
namespace {

std::string_view remedy(cudaError_t status) {
  switch (status) {
    case cudaErrorInsufficientDriver:
    case cudaErrorUnsupportedPtxVersion:
      return "; the NVIDIA driver is missing, or older than the toolkit that built Thalweg";
    case cudaErrorNoKernelImageForDevice:
      return "; rebuild with this GPU's architecture in CMAKE_CUDA_ARCHITECTURES";
    case cudaErrorIllegalAddress:
    case cudaErrorMisalignedAddress:
    case cudaErrorLaunchFailure:
    case cudaErrorLaunchTimeout:
      return "; an earlier kernel failed, and this process cannot use the device again";
    default:
      return "";
  }
}

}  // namespace

std::string describe(cudaError_t status) {
  return fmt::format("{} ({}){}", cudaGetErrorString(status), cudaGetErrorName(status),
                     remedy(status));
}

void check(cudaError_t status, std::string_view doing) {
  if (status == cudaSuccess) {
    return;
  }
  cudaGetLastError();
  if (status == cudaErrorMemoryAllocation) {
    throw OutOfMemory(fmt::format(
        "out of device memory while {}; free some, or choose the CPU (--device cpu)", doing));
  }
  throw DeviceError(fmt::format("CUDA failed while {}: {}", doing, describe(status)));
}

}  // namespace thalweg::detail::cuda
