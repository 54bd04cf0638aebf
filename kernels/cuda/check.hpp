// Turns the status of a CUDA call into a typed exception.
#pragma once

#include <cuda_runtime_api.h>

#include <string>
#include <string_view>

namespace thalweg::detail::cuda {

/// Returns the runtime's text and name for an error, with a remedy where there is one.
std::string describe(cudaError_t status);

/// Throws OutOfMemory or DeviceError unless `status` is success. `doing` reads like "launching a
/// kernel". The error is not left behind for the host program's cudaGetLastError().
void check(cudaError_t status, std::string_view doing);

}  // namespace thalweg::detail::cuda
