#include "libraries/cublas_handle.hpp"

namespace gpusim {
namespace {

cublasStatus_t to_status(cudaError_t error) {
  switch (error) {
    case cudaSuccess:
      return CUBLAS_STATUS_SUCCESS;
    case cudaErrorMemoryAllocation:
      return CUBLAS_STATUS_ALLOC_FAILED;
    case cudaErrorInvalidValue:
      return CUBLAS_STATUS_INVALID_VALUE;
    default:
      return CUBLAS_STATUS_EXECUTION_FAILED;
  }
}

}  // namespace

cublasStatus_t with_handle(cublasHandle_t handle, const std::function<void(Simulator&)>& call) {
  return to_status(answer([&](Simulator& simulator) {
    simulator.ledger.expect_open(handle, "a cuBLAS handle");
    call(simulator);
  }));
}

cublasStatus_t call_routine(cublasHandle_t handle, const char* name,
                            const std::function<BlasWork()>& prepare) {
  return with_handle(handle, [&](Simulator& simulator) {
    if (!handle->has_workspace && simulator.stream(handle->stream).capture) {
      simulator.scheduler.forbid_during_capture("cuBLAS without a workspace of its own");
    }
    handle->enqueue(simulator, name, prepare());
  });
}

}  // namespace gpusim

using gpusim::Simulator;
using gpusim::with_handle;

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  return gpusim::to_status(gpusim::answer([&](Simulator& simulator) {
    simulator.scheduler.forbid_during_capture("cublasCreate");
    simulator.ledger.pass(gpusim::Failure::allocation);
    *handle = create(simulator, cublasContext{}, "a cuBLAS handle");
  }));
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  return gpusim::to_status(gpusim::release(handle, "a cuBLAS handle"));
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t streamId) {
  return with_handle(handle, [&](Simulator&) {
    handle->stream = streamId;
    handle->has_workspace = false;
  });
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace,
                                  size_t workspaceSizeInBytes) {
  return with_handle(handle, [&](Simulator& simulator) {
    const auto address = reinterpret_cast<std::uintptr_t>(workspace);
    gpusim::require(address % 256 == 0);
    simulator.memory.resolve(address, workspaceSizeInBytes, handle->device);
    handle->has_workspace = true;
  });
}

cublasStatus_t cublasSetPointerMode(cublasHandle_t handle, cublasPointerMode_t mode) {
  return with_handle(
      handle, [&](Simulator&) { handle->scalars_on_device = mode == CUBLAS_POINTER_MODE_DEVICE; });
}

const char* cublasGetStatusName(cublasStatus_t status) {
  switch (status) {
    case CUBLAS_STATUS_SUCCESS:
      return "CUBLAS_STATUS_SUCCESS";
    case CUBLAS_STATUS_ALLOC_FAILED:
      return "CUBLAS_STATUS_ALLOC_FAILED";
    case CUBLAS_STATUS_INVALID_VALUE:
      return "CUBLAS_STATUS_INVALID_VALUE";
    default:
      return "CUBLAS_STATUS_EXECUTION_FAILED";
  }
}

const char* cublasGetStatusString(cublasStatus_t status) {
  return status == CUBLAS_STATUS_SUCCESS ? "no error" : "the call failed";
}
