// A sparse symmetric matrix on the GPU. It is checked, brought to full CSR with sorted rows, and
// converted to SELL.
#include "common/fused_cg_step.hpp"
#include "cuda/backend.cuh"
#include "cuda/device_rows.cuh"
#include "cuda/sell.hpp"
#include "matrix/host_csr.hpp"
#include "matrix/intake.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail::cuda {
namespace {

/// A pass over the rows + 1 offsets that counts those out of order or with a wrong first or last
/// value.
template <class T>
struct CountBadOffsets {
  DeviceRows<T> matrix;

  __device__ Sums<1> operator()(Index i) const {
    const Index offset = matrix.offsets[i];
    const bool follows = i == 0 ? offset == 0 : offset >= matrix.offsets[i - 1];
    const bool ends_well = i < matrix.size || offset == matrix.entries;
    return {follows && ends_well ? 0.0 : 1.0};
  }
};

/// A pass over the entries, given good offsets. It counts those that are out of range, out of
/// order, not finite, or unlike their mirror images.
template <class T>
struct CountBadEntries {
  DeviceRows<T> matrix;

  __device__ Sums<1> operator()(Index k) const {
    const Index i = matrix.offsets.search({0, matrix.size + 1}, k + 1) - 1;
    const Index j = matrix.columns[k];
    if (j < 0 || j >= matrix.size || (k > matrix.offsets[i] && matrix.columns[k - 1] >= j)) {
      return {1.0};
    }
    return {is_acceptable_entry(matrix, i, j, matrix.values[k]) ? 0.0 : 1.0};
  }
};

template <class T>
struct MultiplyColumns {
  DeviceRows<T> matrix;
  Index pitch;
  const T* x;
  T* y;

  __device__ void operator()(Index i, Index c) const {
    const Range row = matrix.row(i);
    T sum = 0;
    for (Index k = row.first; k < row.end; ++k) {
      sum += matrix.values[k] * x[matrix.columns[k] * pitch + c];
    }
    y[i * pitch + c] = sum;
  }
};

/// `Base` is LinearOperator or derives from it. The dot product and the fused CG step need a square
/// matrix.
template <class T, class Base = LinearOperator<T>>
class SellSpmv : public Base {
public:
  SellSpmv(CudaBackend& backend, SellMatrix<T> sell) : backend_(backend), sell_(std::move(sell)) {}

  void apply_and_dot(const T* x, T* y, double* dot) final { sell_.multiply(x, y, dot, backend_); }

  bool has_fused_cg_step() const final { return sell_.pattern->segments.size() == 0; }

  void fused_cg_step(const FusedCgStep<T>& step) final {
    backend_.map(sell_.pattern->size, step);
    sell_.multiply_and_measure(step, backend_);
  }

protected:
  CudaBackend& backend_;
  SellMatrix<T> sell_;
};

template <class T>
class SparseOperator final : public SellSpmv<T, SystemMatrix<T>> {
  using Spmv = SellSpmv<T, SystemMatrix<T>>;
  using Spmv::backend_;
  using Spmv::sell_;

public:
  explicit SparseOperator(CudaBackend& backend) : Spmv(backend, {}) {}

  void assign(const Matrix<T>& matrix) override {
    const Matrix<T> rows = full_rows(matrix);
    build_sell(std::get<Csr<T>>(rows.form()), sell_, backend_);
    source_ = matrix;
  }

  void residual(const T* b, const T* x, T* r) override { sell_.residual(b, x, r, backend_); }

  bool magnitudes(const T* b, const T* x, T* m) override {
    sell_.magnitudes(b, x, m, backend_);
    return true;
  }

  const T* diagonal() const override { return sell_.diagonal.data(); }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    Buffer<float> values(sell_.values.size());
    backend_.map(values.size(), Convert<T, float>{sell_.values.data(), values.data()});
    return std::make_unique<SellSpmv<float>>(
        backend_, SellMatrix<float>{sell_.pattern, std::move(values), {}});
  }

  /// In an SpMM the threads of a row share its entries, so plain CSR serves best.
  Spmm<T> make_spmm() override {
    return [this, rows = full_rows(source_)](const T* x, T* y, Index pitch) {
      backend_.map_columns(
          rows.rows(), pitch,
          MultiplyColumns<T>{DeviceRows<T>(std::get<Csr<T>>(rows.form())), pitch, x, y});
    };
  }

private:
  /// Returns the matrix as a checked, full Csr with sorted rows in device memory.
  Matrix<T> full_rows(const Matrix<T>& matrix) {
    if (is_ready(matrix)) {
      return matrix;
    }
    // The host can sort and mirror, and can say what is wrong and where.
    const Matrix<T> on_host = backend_.on_host(matrix);
    const int threads = backend_.host_threads(matrix);
    return in_memory(Memory::device, checked_full_rows(on_host, threads), backend_);
  }

  /// Whether it is a valid, full Csr with sorted rows that is on the device already.
  bool is_ready(const Matrix<T>& matrix) {
    const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
    if (csr == nullptr || csr->memory != Memory::device || csr->triangle != Triangle::full) {
      return false;
    }
    const DeviceRows<T> rows(*csr);
    return backend_.total_of(rows.size + 1, CountBadOffsets<T>{rows}) == 0 &&
           backend_.total_of(rows.entries, CountBadEntries<T>{rows}) == 0;
  }

  Matrix<T> source_;
};

}  // namespace

template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(CudaBackend& backend) {
  return std::make_unique<SparseOperator<T>>(backend);
}

template <class T>
std::unique_ptr<LinearOperator<T>> CudaBackend::make_spmv(const HostCsr& matrix) {
  const Matrix<T> rounded = as_matrix<T>(matrix);
  const Matrix<T> rows =
      in_memory(Memory::device, with_sorted_rows(rounded, host_threads(rounded)), *this);
  SellMatrix<T> sell;
  build_sell(std::get<Csr<T>>(rows.form()), sell, *this);
  sell.diagonal = {};
  return std::make_unique<SellSpmv<T>>(*this, std::move(sell));
}

template std::unique_ptr<LinearOperator<float>> CudaBackend::make_spmv(const HostCsr&);
template std::unique_ptr<LinearOperator<double>> CudaBackend::make_spmv(const HostCsr&);
template std::unique_ptr<SystemMatrix<float>> make_sparse_operator(CudaBackend&);
template std::unique_ptr<SystemMatrix<double>> make_sparse_operator(CudaBackend&);

}  // namespace thalweg::detail::cuda
