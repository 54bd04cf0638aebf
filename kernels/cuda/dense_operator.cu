// A dense symmetric matrix on the GPU. One in device memory is used in place.
#include "cuda/backend.cuh"
#include "cuda/device_rows.cuh"
#include "matrix/intake.hpp"

namespace thalweg::detail::cuda {
namespace {

/// Reads a DenseTriangle from a kernel.
template <class T>
struct DeviceDense {
  DenseTriangle<T> stored;
  /// Whether the other triangle holds entries too.
  bool full;

  __device__ T entry(Index i, Index j) const {
    const bool in_place = full || (stored.lower ? j <= i : j >= i);
    return stored.values[in_place ? i * stored.pitch + j : j * stored.pitch + i];
  }
};

/// A pass over all size x size positions that counts the entries that are not finite, or that
/// differ from their mirror images.
template <class T>
struct CountBadPlaces {
  DeviceDense<T> matrix;

  __device__ Sums<1> operator()(Index k) const {
    const Index i = k / matrix.stored.size;
    const Index j = k - i * matrix.stored.size;
    return {is_acceptable_entry(matrix, i, j, matrix.entry(i, j)) ? 0.0 : 1.0};
  }
};

/// A pass over all size x size positions that copies the matrix in full, rounded to float.
template <class T>
struct RoundPlaces {
  DeviceDense<T> matrix;
  float* target;

  __device__ void operator()(Index k) const {
    const Index i = k / matrix.stored.size;
    target[k] = static_cast<float>(matrix.entry(i, k - i * matrix.stored.size));
  }
};

/// Sets r = b - A x with ExactSum, or r = |b| + |A| |x| with MagnitudeSum. A warp takes each row.
template <class T, class Sum>
__global__ void __launch_bounds__(tuning::block)
    dense_residual(DeviceDense<T> matrix, const T* b, const T* x, T* r) {
  for (Index i = warp_number(); i < matrix.stored.size; i += warp_count()) {
    Sum sum;
    for (Index j = lane_number(); j < matrix.stored.size; j += tuning::warp) {
      sum.add_product(matrix.entry(i, j), x[j]);
    }
    sum = sum_over_warp(sum);
    if (lane_number() == 0) {
      r[i] = static_cast<T>(with_b(b[i], sum));
    }
  }
}

template <class T>
class DenseOperator final : public SystemMatrix<T> {
public:
  explicit DenseOperator(CudaBackend& backend) : backend_(backend) {}

  void assign(const Matrix<T>& matrix) override {
    const Index size = matrix.rows();
    if (matrix.memory() == Memory::host ||
        backend_.total_of(size * size, CountBadPlaces<T>{view_of(matrix)}) != 0) {
      // The host can say what is wrong and where.
      const Matrix<T> on_host = in_memory(Memory::host, matrix, backend_);
      check_symmetric_dense(std::get<Dense<T>>(on_host.form()), backend_.host_threads(matrix));
    }
    take(matrix);
  }

  /// Loads a matrix without checking it.
  void take(const Matrix<T>& matrix) {
    const Index size = matrix.rows();
    // The old matrix is freed first, so that there is never more than one copy.
    matrix_ = {};
    matrix_ = in_memory(Memory::device, matrix, backend_);
    const DenseTriangle<T> stored = view_of(matrix_).stored;
    diagonal_.make_size(size);
    backend_.map(size, CopyStrided<T>{stored.values, stored.pitch + 1, diagonal_.data(), 1});
    if (size >= tuning::stepwise_dense_order) {
      backend_.go_step_by_step();
    }
  }

  void apply_and_dot(const T* x, T* y, double* dot) override {
    backend_.blas().symv(view_of(matrix_).stored, x, y);
    if (dot != nullptr) {
      backend_.dot(matrix_.rows(), x, y, dot);
    }
  }

  void residual(const T* b, const T* x, T* r) override {
    backend_.launch(dense_residual<T, ExactSum>, blocks_for(matrix_.rows() * tuning::warp),
                    {view_of(matrix_).stored, false}, b, x, r);
  }

  bool magnitudes(const T* b, const T* x, T* m) override {
    backend_.launch(dense_residual<T, MagnitudeSum>, blocks_for(matrix_.rows() * tuning::warp),
                    {view_of(matrix_).stored, false}, b, x, m);
    return true;
  }

  const T* diagonal() const override { return diagonal_.data(); }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    const Index size = matrix_.rows();
    const auto values = std::make_shared<const Buffer<float>>(size * size);
    backend_.map(size * size, RoundPlaces<T>{{view_of(matrix_).stored, false}, values->data()});
    auto copy = std::make_unique<DenseOperator<float>>(backend_);
    copy->take({Dense<float>{.rows = size,
                             .columns = size,
                             .values = {values->data(), values->data() + values->size()},
                             .memory = Memory::device},
                values});
    return copy;
  }

  Spmm<T> make_spmm() override {
    return [this](const T* x, T* y, Index pitch) {
      backend_.blas().symm(view_of(matrix_).stored, x, y, pitch);
    };
  }

  std::optional<DenseEntries> dense_entries() const override {
    return entries_of(std::get<Dense<T>>(matrix_.form()), true);
  }

private:
  static DeviceDense<T> view_of(const Matrix<T>& matrix) {
    return {DenseTriangle<T>(std::get<Dense<T>>(matrix.form())),
            matrix.triangle() == Triangle::full};
  }

  CudaBackend& backend_;
  Matrix<T> matrix_;
  Buffer<T> diagonal_;
};

}  // namespace

template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(CudaBackend& backend) {
  return std::make_unique<DenseOperator<T>>(backend);
}

template std::unique_ptr<SystemMatrix<float>> make_dense_operator(CudaBackend&);
template std::unique_ptr<SystemMatrix<double>> make_dense_operator(CudaBackend&);

}  // namespace thalweg::detail::cuda
