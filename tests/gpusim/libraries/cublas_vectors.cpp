// The stand-in cuBLAS's routines on vectors, as plain loops.
#include <cmath>
#include <numeric>

#include "libraries/cublas_handle.hpp"

namespace gpusim {
namespace {

/// A result for the host makes the call wait.
template <class T, class Compute>
cublasStatus_t reduce(cublasHandle_t handle, const char* name, T* result, const Compute& compute) {
  const cublasStatus_t status = call_routine(handle, name, [&]() -> BlasWork {
    return [=, on_device = handle->scalars_on_device](const DeviceAccess& device) {
      (on_device ? device.write(result, 1)[0] : *result) = compute(device);
    };
  });
  if (status != CUBLAS_STATUS_SUCCESS || handle->scalars_on_device) {
    return status;
  }
  return with_handle(handle, [&](Simulator& simulator) {
    simulator.scheduler.wait_for(simulator.stream(handle->stream));
  });
}

template <class T>
cublasStatus_t dot(cublasHandle_t handle, int n, const T* x, int incx, const T* y, int incy,
                   T* result) {
  return reduce(handle, "cuBLAS dot", result, [=](const DeviceAccess& device) {
    const std::vector<T> left = device.gather(x, std::max(n, 0), incx);
    const std::vector<T> right = device.gather(y, std::max(n, 0), incy);
    return std::inner_product(left.begin(), left.end(), right.begin(), T{0});
  });
}

template <class T>
cublasStatus_t nrm2(cublasHandle_t handle, int n, const T* x, int incx, T* result) {
  return reduce(handle, "cuBLAS nrm2", result, [=](const DeviceAccess& device) {
    long double sum = 0;
    for (const long double item : device.gather(x, std::max(n, 0), incx)) {
      sum += item * item;
    }
    return static_cast<T>(std::sqrt(sum));
  });
}

/// y = alpha x + beta y, with an alpha of 1 if none is given.
template <class T>
cublasStatus_t update(cublasHandle_t handle, const char* name, int n, const T* alpha, const T* x,
                      int incx, T beta, T* y, int incy) {
  return call_routine(handle, name, [&]() -> BlasWork {
    const T one = 1;
    const Scalar<T> factor = alpha != nullptr ? handle->scalar(alpha) : Scalar<T>(&one, false);
    return [=](const DeviceAccess& device) {
      device.combine(factor.get(device), device.gather(x, std::max(n, 0), incx), beta, y, incy);
    };
  });
}

}  // namespace
}  // namespace gpusim

// NOLINTBEGIN(bugprone-macro-parentheses): T is a type.
#define GPUSIM_VECTOR_ROUTINES(S, T)                                                               \
  cublasStatus_t cublas##S##dot_v2(cublasHandle_t handle, int n, const T* x, int incx, const T* y, \
                                   int incy, T* result) {                                          \
    return gpusim::dot(handle, n, x, incx, y, incy, result);                                       \
  }                                                                                                \
  cublasStatus_t cublas##S##nrm2_v2(cublasHandle_t handle, int n, const T* x, int incx,            \
                                    T* result) {                                                   \
    return gpusim::nrm2(handle, n, x, incx, result);                                               \
  }                                                                                                \
  cublasStatus_t cublas##S##axpy_v2(cublasHandle_t handle, int n, const T* alpha, const T* x,      \
                                    int incx, T* y, int incy) {                                    \
    return gpusim::update<T>(handle, "cuBLAS axpy", n, alpha, x, incx, 1, y, incy);                \
  }                                                                                                \
  cublasStatus_t cublas##S##scal_v2(cublasHandle_t handle, int n, const T* alpha, T* x,            \
                                    int incx) {                                                    \
    return gpusim::update<T>(handle, "cuBLAS scal", n, alpha, x, incx, 0, x, incx);                \
  }                                                                                                \
  cublasStatus_t cublas##S##copy_v2(cublasHandle_t handle, int n, const T* x, int incx, T* y,      \
                                    int incy) {                                                    \
    return gpusim::update<T>(handle, "cuBLAS copy", n, nullptr, x, incx, 0, y, incy);              \
  }
// NOLINTEND(bugprone-macro-parentheses)

GPUSIM_VECTOR_ROUTINES(S, float)
GPUSIM_VECTOR_ROUTINES(D, double)
