// The stand-in cuSOLVER: the dense Cholesky factorisation in double, as a plain loop.
#include <cusolverDn.h>

#include <cmath>

#include "libraries/device_access.hpp"

struct cusolverDnContext : gpusim::LibraryHandle {};

namespace gpusim {
namespace {

constexpr const char* handle_name = "a cuSOLVER handle";

/// The routine asks for a workspace on both sides, so that a caller must provide them.
constexpr std::size_t work_bytes = 256;

cusolverStatus_t to_status(cudaError_t error) {
  if (error == cudaSuccess) {
    return CUSOLVER_STATUS_SUCCESS;
  }
  if (error == cudaErrorMemoryAllocation) {
    return CUSOLVER_STATUS_ALLOC_FAILED;
  }
  return error == cudaErrorInvalidValue ? CUSOLVER_STATUS_INVALID_VALUE
                                        : CUSOLVER_STATUS_EXECUTION_FAILED;
}

cusolverStatus_t with_handle(cusolverDnHandle_t handle,
                             const std::function<void(Simulator&)>& call) {
  return to_status(answer([&](Simulator& simulator) {
    simulator.ledger.expect_open(handle, handle_name);
    call(simulator);
  }));
}

void check_matrix(cublasFillMode_t side, std::int64_t size, cudaDataType type, std::int64_t pitch,
                  cudaDataType compute_type) {
  require(side != CUBLAS_FILL_MODE_FULL && size >= 0 && pitch >= std::max<std::int64_t>(size, 1) &&
          type == CUDA_R_64F && compute_type == CUDA_R_64F);
}

/// Touches one triangle only. Returns the order of the first leading minor that is not positive, or
/// 0.
int factorize(const DeviceAccess& device, bool lower, std::int64_t size, double* matrix,
              std::int64_t pitch) {
  std::vector<double*> columns;
  for (std::int64_t j = 0; j < size; ++j) {
    const std::int64_t first = lower ? j : 0;
    const std::int64_t count = lower ? size - j : j + 1;
    device.read(matrix + j * pitch + first, count);
    columns.push_back(device.write(matrix + j * pitch + first, count).data() - first);
  }
  const auto entry = [&](std::int64_t i, std::int64_t j) -> double& {
    return lower ? columns[j][i] : columns[i][j];
  };
  for (std::int64_t j = 0; j < size; ++j) {
    for (std::int64_t i = j; i < size; ++i) {
      for (std::int64_t k = 0; k < j; ++k) {
        entry(i, j) -= entry(i, k) * entry(j, k);
      }
      if (i == j && !(entry(j, j) > 0)) {
        return static_cast<int>(j + 1);
      }
      entry(i, j) = i == j ? std::sqrt(entry(j, j)) : entry(i, j) / entry(j, j);
    }
  }
  return 0;
}

}  // namespace
}  // namespace gpusim

using gpusim::Simulator;

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  return gpusim::to_status(gpusim::answer([&](Simulator& simulator) {
    simulator.scheduler.forbid_during_capture("cusolverDnCreate");
    simulator.ledger.pass(gpusim::Failure::allocation);
    *handle = create(simulator, cusolverDnContext{}, gpusim::handle_name);
  }));
}

cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  return gpusim::to_status(gpusim::release(handle, gpusim::handle_name));
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t streamId) {
  return gpusim::with_handle(handle, [&](Simulator&) { handle->stream = streamId; });
}

cusolverStatus_t cusolverDnXpotrf_bufferSize(cusolverDnHandle_t handle,
                                             cusolverDnParams_t /*params*/, cublasFillMode_t uplo,
                                             int64_t n, cudaDataType dataTypeA, const void* /*A*/,
                                             int64_t lda, cudaDataType computeType,
                                             size_t* workspaceInBytesOnDevice,
                                             size_t* workspaceInBytesOnHost) {
  return gpusim::with_handle(handle, [&](Simulator&) {
    gpusim::check_matrix(uplo, n, dataTypeA, lda, computeType);
    *workspaceInBytesOnDevice = *workspaceInBytesOnHost = gpusim::work_bytes;
  });
}

cusolverStatus_t cusolverDnXpotrf(cusolverDnHandle_t handle, cusolverDnParams_t /*params*/,
                                  cublasFillMode_t uplo, int64_t n, cudaDataType dataTypeA, void* A,
                                  int64_t lda, cudaDataType computeType, void* bufferOnDevice,
                                  size_t workspaceInBytesOnDevice, void* bufferOnHost,
                                  size_t workspaceInBytesOnHost, int* info) {
  return gpusim::with_handle(handle, [&](Simulator& simulator) {
    gpusim::check_matrix(uplo, n, dataTypeA, lda, computeType);
    gpusim::require(workspaceInBytesOnDevice >= gpusim::work_bytes && bufferOnHost != nullptr &&
                    workspaceInBytesOnHost >= gpusim::work_bytes);
    handle->enqueue(simulator, "cuSOLVER potrf", [=](const gpusim::DeviceAccess& device) {
      device.write(static_cast<char*>(bufferOnDevice), gpusim::work_bytes);
      const int failed = gpusim::factorize(device, uplo == CUBLAS_FILL_MODE_LOWER, n,
                                           static_cast<double*>(A), lda);
      device.write(info, 1)[0] = failed;
    });
  });
}
