#include "cuda/cusolver.hpp"

#include <cusolverDn.h>
#include <fmt/core.h>

#include <vector>

#include "cuda/lazy_library.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {
namespace {

const std::string& library_file() {
  static const std::string file = fmt::format("libcusolver.so.{}", CUSOLVER_VER_MAJOR);
  return file;
}

struct Cusolver : LazyLibrary {
  Cusolver() : LazyLibrary(library_file().c_str()) {}

  decltype(&cusolverDnCreate) create = find<decltype(cusolverDnCreate)>("cusolverDnCreate");
  decltype(&cusolverDnDestroy) destroy = find<decltype(cusolverDnDestroy)>("cusolverDnDestroy");
  decltype(&cusolverDnSetStream) set_stream =
      find<decltype(cusolverDnSetStream)>("cusolverDnSetStream");
  decltype(&cusolverDnXpotrf_bufferSize) size_potrf =
      find<decltype(cusolverDnXpotrf_bufferSize)>("cusolverDnXpotrf_bufferSize");
  decltype(&cusolverDnXpotrf) potrf = find<decltype(cusolverDnXpotrf)>("cusolverDnXpotrf");
};

const Cusolver& cusolver() {
  static const Cusolver loaded;
  if (!loaded.is_whole) {
    throw ResourceError(library_file() + " could not be loaded; it is part of the CUDA toolkit");
  }
  return loaded;
}

void check_cusolver(cusolverStatus_t status, std::string_view doing) {
  if (status == CUSOLVER_STATUS_ALLOC_FAILED) {
    check(cudaErrorMemoryAllocation, doing);
  }
  if (status != CUSOLVER_STATUS_SUCCESS) {
    cudaGetLastError();
    throw DeviceError(
        fmt::format("cuSOLVER failed while {}: status {}", doing, static_cast<int>(status)));
  }
}

void destroy_handle(cusolverDnHandle_t handle) { cusolver().destroy(handle); }

}  // namespace

bool factorize_by_cusolver(const DenseBlock& matrix, Triangle stored, WorkQueue& queue) {
  const Cusolver& library = cusolver();
  cusolverDnHandle_t handle = nullptr;
  check_cusolver(library.create(&handle), "starting");
  const Owned<cusolverDnHandle_t, destroy_handle> owner(handle);
  check_cusolver(library.set_stream(handle, queue.stream()), "setting its stream");

  // These are the 64-bit forms, since a large matrix has more than 2^31 entries.
  const cublasFillMode_t side =
      stored == Triangle::lower ? CUBLAS_FILL_MODE_LOWER : CUBLAS_FILL_MODE_UPPER;
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
  check_cusolver(library.size_potrf(handle, nullptr, side, matrix.rows, CUDA_R_64F, matrix.items,
                                    matrix.pitch, CUDA_R_64F, &device_bytes, &host_bytes),
                 "sizing its workspace");
  const Buffer<std::byte> device_work(static_cast<Index>(device_bytes));
  std::vector<std::byte> host_work(host_bytes);
  const Buffer<int> device_info(1);
  check_cusolver(library.potrf(handle, nullptr, side, matrix.rows, CUDA_R_64F, matrix.items,
                               matrix.pitch, CUDA_R_64F, device_work.data(), device_bytes,
                               host_work.data(), host_bytes, device_info.data()),
                 "factorising a dense matrix");
  int info = 0;
  queue.download(device_info.data(), &info, 1);
  return info == 0;
}

}  // namespace thalweg::detail::cuda
