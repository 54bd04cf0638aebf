// Instantiates the kernels for the GPU.
#include "cuda/backend.cuh"
#include "cuda/placement.hpp"
#include "solve/backend_executor.hpp"

namespace thalweg::detail {
namespace {

/// Checks where the caller's arrays really are, and whether the caller's launches succeed.
template <class T>
class CudaSpace final : public BackendSpace<cuda::CudaBackend, T> {
  using Base = BackendSpace<cuda::CudaBackend, T>;

public:
  CudaSpace(cuda::CudaBackend& backend, Index length) : Base(backend, length) {
    cuda::check(cudaGetDevice(&device_), "asking for the current device");
  }

  LoadedMatrix load(const Matrix<T>& matrix, const LoadedMatrix* earlier) override {
    cuda::check_placement(matrix, device_);
    return Base::load(matrix, earlier);
  }

  std::unique_ptr<RectangularOperator<T>> load_rectangular(const Matrix<T>& matrix) override {
    cuda::check_placement(matrix, device_);
    return Base::load_rectangular(matrix);
  }

  Matrix<T> on_host(const Matrix<T>& matrix) override {
    cuda::check_placement(matrix, device_);
    return Base::on_host(matrix);
  }

  std::unique_ptr<ArraySpace<T>> resized(Index length) override {
    return std::make_unique<CudaSpace>(this->backend(), length);
  }

  void check_placement(VectorView<const T> view, std::string_view name) const override {
    cuda::check_placement(view.data(), view.size(), view.memory(), device_, name);
  }

  void check_callers_work() override {
    if (was_clear_) {
      cuda::check(cudaPeekAtLastError(), "running a callback");
    }
  }

private:
  int device_ = 0;
  /// An error from before the call is the host program's own.
  bool was_clear_ = cudaPeekAtLastError() == cudaSuccess;
};

}  // namespace

template <class T>
std::unique_ptr<Executor<T>> make_cuda_executor(const ExecutorSetup& setup) {
  return std::make_unique<BackendExecutor<cuda::CudaBackend, T, CudaSpace<T>>>(setup, setup.stream,
                                                                               setup.threads);
}

template std::unique_ptr<Executor<float>> make_cuda_executor(const ExecutorSetup&);
template std::unique_ptr<Executor<double>> make_cuda_executor(const ExecutorSetup&);

}  // namespace thalweg::detail
