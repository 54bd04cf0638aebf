// The methods, instantiated for the GPU.
#include <memory>

#include "api/cuda_plugin.hpp"
#include "cuda/backend.cuh"
#include "cuda/placement.hpp"
#include "solve/linear_engine.hpp"

namespace thalweg::detail {
namespace {

/// Runs every call on the engine's device, after checking where the caller's arrays really are.
template <class T>
class CudaEngine final : public Engine<T> {
public:
  explicit CudaEngine(const EngineSetup<T>& setup) : device_(setup.device.index) {
    const cuda::DeviceScope scope(device_);
    cuda::check_placement(setup.matrix, device_);
    if (setup.custom_preconditioner) {
      cuda::check_placement(*setup.custom_preconditioner, device_);
    }
    engine_ =
        std::make_unique<LinearEngine<cuda::CudaBackend, T>>(setup, setup.stream, setup.threads);
  }

  ~CudaEngine() override {
    try {
      const cuda::DeviceScope scope(device_);
      engine_.reset();
    } catch (const std::exception&) {
      // The device is lost, and the host's share can be released from anywhere.
      engine_.reset();
    }
  }

  void update(const Matrix<T>& matrix, Reuse reuse) override {
    const cuda::DeviceScope scope(device_);
    cuda::check_placement(matrix, device_);
    engine_->update(matrix, reuse);
  }

  Result solve(VectorView<const T> b, VectorView<T> x, const ResolvedOptions& options) override {
    const cuda::DeviceScope scope(device_);
    check_places(b, x);
    return engine_->solve(b, x, options);
  }

  void solve_many(const MultiRhsJob<T>& job, const ResolvedOptions& options) override {
    const cuda::DeviceScope scope(device_);
    check_places(job.b, job.x);
    engine_->solve_many(job, options);
  }

  Spectrum spectrum(const LanczosLimits& limits) override {
    const cuda::DeviceScope scope(device_);
    return engine_->spectrum(limits);
  }

private:
  void check_places(VectorView<const T> b, VectorView<T> x) const {
    cuda::check_placement(b.data(), b.size(), b.memory(), device_, "b");
    cuda::check_placement(x.data(), x.size(), x.memory(), device_, "x");
  }

  int device_;
  std::unique_ptr<LinearEngine<cuda::CudaBackend, T>> engine_;
};

/// Checks where the caller's arrays really are, and whether the caller's launches succeed.
template <class T>
class CudaSpace final : public BackendSpace<cuda::CudaBackend, T> {
  using Base = BackendSpace<cuda::CudaBackend, T>;

public:
  CudaSpace(cuda::CudaBackend& backend, Index length, int device)
      : Base(backend, length), device_(device) {}

  std::unique_ptr<LinearMap> load(const Matrix<T>& matrix) override {
    cuda::check_placement(matrix, device_);
    return Base::load(matrix);
  }

  std::unique_ptr<RowMap> load_rows(const Matrix<T>& matrix, const Vector& row_scale,
                                    bool intercept) override {
    cuda::check_placement(matrix, device_);
    return Base::load_rows(matrix, row_scale, intercept);
  }

  Matrix<T> on_host(const Matrix<T>& matrix) override {
    cuda::check_placement(matrix, device_);
    return Base::on_host(matrix);
  }

  std::unique_ptr<ArraySpace<T>> resized(Index length) override {
    return std::make_unique<CudaSpace>(this->backend(), length, device_);
  }

  Vector take(VectorView<const T> view, std::string_view name) override {
    cuda::check_placement(view.data(), view.size(), view.memory(), device_, name);
    return Base::take(view, name);
  }

  void check_callers_work() override {
    if (was_clear_) {
      cuda::check(cudaPeekAtLastError(), "running a callback");
    }
  }

private:
  int device_;
  /// An error from before the call is the host program's own.
  bool was_clear_ = cudaPeekAtLastError() == cudaSuccess;
};

}  // namespace

template <class T>
void with_cuda_space(const SpaceSetup& setup, Device device, const SpaceWork<T>& work) {
  const cuda::DeviceScope scope(device.index);
  cuda::CudaBackend backend(setup.stream, setup.threads);
  if (setup.comm != nullptr) {
    backend.join(*setup.comm);
  }
  CudaSpace<T> space(backend, setup.size, device.index);
  run_to_the_end(backend, [&] { work(space); });
}

template <class T>
std::unique_ptr<Engine<T>> make_cuda_engine(const EngineSetup<T>& setup) {
  return std::make_unique<CudaEngine<T>>(setup);
}

template void with_cuda_space(const SpaceSetup&, Device, const SpaceWork<float>&);
template void with_cuda_space(const SpaceSetup&, Device, const SpaceWork<double>&);
template std::unique_ptr<Engine<float>> make_cuda_engine(const EngineSetup<float>&);
template std::unique_ptr<Engine<double>> make_cuda_engine(const EngineSetup<double>&);

}  // namespace thalweg::detail
