// A handle of the stand-in cuBLAS, and the frame around its routines.
#pragma once

#include <cublas_v2.h>

#include "libraries/device_access.hpp"

struct cublasContext : gpusim::LibraryHandle {
  bool scalars_on_device = false;
  bool has_workspace = false;

  template <class T>
  gpusim::Scalar<T> scalar(const T* pointer) const {
    return {pointer, scalars_on_device};
  }
};

namespace gpusim {

using BlasWork = std::function<void(const DeviceAccess&)>;

cublasStatus_t with_handle(cublasHandle_t handle, const std::function<void(Simulator&)>& call);

/// Enqueues the work that `prepare` returns, which may throw Refusal for bad arguments.
cublasStatus_t call_routine(cublasHandle_t handle, const char* name,
                            const std::function<BlasWork()>& prepare);

}  // namespace gpusim
