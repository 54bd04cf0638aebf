// For tests that act as a CUDA program of their own: device arrays, a stream, a few kernels.
#pragma once

#include <cuda_runtime_api.h>

#include <memory>

#include "gpusim/control.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {

inline void expect_success(cudaError_t status) {
  EXPECT_EQ(status, cudaSuccess) << cudaGetErrorName(status);
}

template <class T>
class DeviceArray {
public:
  explicit DeviceArray(const std::vector<T>& items) : size_(items.size()) {
    void* memory = nullptr;
    expect_success(cudaMalloc(&memory, size_ * sizeof(T)));
    data_.reset(static_cast<T*>(memory));
    expect_success(cudaMemcpy(memory, items.data(), size_ * sizeof(T), cudaMemcpyHostToDevice));
    // A copy from pageable memory may return before it has arrived.
    expect_success(cudaDeviceSynchronize());
  }

  T* data() const { return data_.get(); }
  Index size() const { return static_cast<Index>(size_); }
  VectorView<T> view() const { return thalweg::on_device(data(), size()); }
  std::span<const T> span() const { return {data(), size_}; }

  /// Waits for the legacy stream only.
  std::vector<T> items() const {
    std::vector<T> copy(size_);
    expect_success(cudaMemcpy(copy.data(), data(), size_ * sizeof(T), cudaMemcpyDeviceToHost));
    return copy;
  }

private:
  struct Free {
    void operator()(T* data) const { cudaFree(data); }
  };

  std::size_t size_;
  std::unique_ptr<T, Free> data_;
};

/// One that nothing else waits for.
class NonBlockingStream {
public:
  NonBlockingStream() {
    expect_success(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking));
  }
  NonBlockingStream(const NonBlockingStream&) = delete;
  NonBlockingStream& operator=(const NonBlockingStream&) = delete;
  ~NonBlockingStream() { cudaStreamDestroy(stream_); }

  operator cudaStream_t() const { return stream_; }

private:
  cudaStream_t stream_ = nullptr;
};

/// y = tridiag(-1, diagonal, -1) x. More than 1024 `threads` in a block make the launch fail.
void launch_chain_product(int size, double diagonal, const double* x, double* y,
                          cudaStream_t stream, int threads = 128);

/// For tests that read the simulator's counters or make it fail. A real GPU skips them.
class Simulated : public testing::Test {
protected:
  void SetUp() override {
    if (gpusim::control() == nullptr) {
      GTEST_SKIP() << "this needs the simulator";
    }
  }

  static gpusim::Control& simulator() { return *gpusim::control(); }
};

}  // namespace thalweg::test
