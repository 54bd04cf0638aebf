// A sparse symmetric matrix on the GPU. It is checked, brought to full CSR with sorted rows, and
// converted to SELL.
#include "common/fused_cg_step.hpp"
#include "cuda/backend.cuh"
#include "cuda/csr_tools.hpp"
#include "cuda/device_rows.cuh"
#include "cuda/sell.hpp"
#include "matrix/csr_matrix.hpp"
#include "matrix/intake.hpp"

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

/// A pass over the entries that gives them the types and the base of a CsrView.
template <class T>
struct ConvertEntries {
  DeviceRows<T> matrix;
  std::int32_t* indices;
  double* values;

  __device__ void operator()(Index k) const {
    indices[k] = static_cast<std::int32_t>(matrix.columns[k]);
    values[k] = matrix.values[k];
  }
};

struct ConvertOffsets {
  DeviceIndices source;
  Index* target;

  __device__ void operator()(Index i) const { target[i] = source[i]; }
};

template <class T>
struct CountKeptEntries {
  DeviceRows<T> matrix;
  Index kept_columns;
  Index* counts;

  __device__ void operator()(Index i) const {
    const Range row = matrix.row(i);
    Index count = 0;
    for (Index k = row.first; k < row.end; ++k) {
      count += matrix.columns[k] < kept_columns ? 1 : 0;
    }
    counts[i] = count;
  }
};

template <class T>
struct CopyKeptEntries {
  DeviceRows<T> matrix;
  Index kept_columns;
  const Index* offsets;
  std::int32_t* indices;
  T* values;

  __device__ void operator()(Index i) const {
    const Range row = matrix.row(i);
    for (Index k = row.first, next = offsets[i]; k < row.end; ++k) {
      if (matrix.columns[k] < kept_columns) {
        indices[next] = static_cast<std::int32_t>(matrix.columns[k]);
        values[next++] = matrix.values[k];
      }
    }
  }
};

/// Returns the first columns of a valid Csr in device memory, which are copied unless they are all.
template <class T>
Matrix<T> first_columns_of(const Matrix<T>& matrix, Index count, CudaBackend& backend) {
  if (count == matrix.columns()) {
    return matrix;
  }
  const DeviceRows<T> rows(std::get<Csr<T>>(matrix.form()));
  const auto arrays =
      std::make_shared<std::tuple<Buffer<Index>, Buffer<std::int32_t>, Buffer<T>>>();
  auto& [offsets, indices, values] = *arrays;
  offsets = Buffer<Index>(rows.size + 1);
  backend.map(rows.size + 1, CountKeptEntries<T>{rows, count, offsets.data()});
  exclusive_scan(offsets.data(), offsets.data(), offsets.size(), backend);
  const Index entries = to_host(backend, offsets.data() + rows.size, 1)[0];
  indices = Buffer<std::int32_t>(entries);
  values = Buffer<T>(entries);
  backend.map(rows.size,
              CopyKeptEntries<T>{rows, count, offsets.data(), indices.data(), values.data()});
  return {Csr<T>{.rows = rows.size,
                 .columns = count,
                 .row_offsets = {offsets.data(), offsets.size()},
                 .column_indices = {indices.data(), entries},
                 .values = {values.data(), static_cast<std::size_t>(entries)},
                 .memory = Memory::device},
          arrays};
}

Csr<double> csr_of(const CsrView& view, Memory memory) {
  return {.rows = view.rows,
          .columns = view.columns,
          .row_offsets = view.offsets,
          .column_indices = {view.indices, view.entries},
          .values = {view.values, static_cast<std::size_t>(view.entries)},
          .memory = memory};
}

/// Returns a full Csr in device memory as a CsrMatrix, which uses its arrays where it can.
template <class T>
CsrMatrix csr_matrix_of(const Matrix<T>& matrix, CudaBackend& backend) {
  if (const std::optional<CsrMatrix> shared = shared_csr_of(matrix)) {
    return *shared;
  }
  const DeviceRows<T> rows(std::get<Csr<T>>(matrix.form()));
  DeviceCsrBuffers arrays{Buffer<Index>(rows.size + 1), Buffer<std::int32_t>(rows.entries),
                          Buffer<double>(rows.entries)};
  backend.map(rows.size + 1, ConvertOffsets{rows.offsets, arrays.offsets.data()});
  backend.map(rows.entries, ConvertEntries<T>{rows, arrays.indices.data(), arrays.values.data()});
  return std::move(arrays).into_matrix(matrix.columns());
}

/// `Base` is LinearOperator or derives from it. The dot product and the fused CG step need a square
/// matrix.
template <class T, class Base = LinearOperator<T>>
class SellSpmv : public Base {
public:
  SellSpmv(CudaBackend& backend, SellMatrix<T> sell) : backend_(backend), sell_(std::move(sell)) {}

  void apply_and_dot(const T* x, T* y, double* dot) final { sell_.multiply(x, y, dot, backend_); }

  bool apply_and_update(const T* x, const RowUpdate& update) final {
    sell_.multiply_and_update(x, update, backend_);
    return true;
  }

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
    auto [rows, block] = full_rows(matrix);
    rows_.reset();
    build_sell(std::get<Csr<T>>(block.form()), sell_, backend_);
    extract_diagonal(std::get<Csr<T>>(block.form()), sell_.diagonal, backend_);
    backend_.wait();
    rows_ = std::move(rows);
    source_ = matrix;
  }

  std::optional<CsrMatrix> sparse_entries() override {
    return csr_matrix_of(rows_ ? *rows_ : full_rows(source_).first, backend_);
  }

  void release_entries() override { rows_.reset(); }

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

  Spmm<T> make_spmm() override {
    return [this](const T* x, T* y, Index pitch) {
      sell_.multiply_and_update(x, {.y = y, .pitch = pitch}, backend_);
    };
  }

private:
  /// Returns the matrix as a checked, full Csr with sorted rows in device memory, and its diagonal
  /// block, which is the same unless it has ghosts.
  std::pair<Matrix<T>, Matrix<T>> full_rows(const Matrix<T>& matrix) {
    if (std::holds_alternative<Csr<T>>(matrix.form()) && matrix.triangle() == Triangle::full) {
      auto uploaded = with_block(in_memory(Memory::device, matrix, backend_));
      if (is_ready(uploaded.second)) {
        return uploaded;
      }
    }
    // The host can sort and mirror, and can say what is wrong and where.
    const Matrix<T> on_host = backend_.on_host(matrix);
    const int threads = backend_.host_threads(matrix);
    return with_block(in_memory(Memory::device, checked_full_rows(on_host, threads), backend_));
  }

  std::pair<Matrix<T>, Matrix<T>> with_block(const Matrix<T>& rows) {
    return {rows, first_columns_of(rows, rows.rows(), backend_)};
  }

  /// Whether a full Csr on the device is valid and symmetric, and has sorted rows.
  bool is_ready(const Matrix<T>& matrix) {
    const DeviceRows<T> rows(std::get<Csr<T>>(matrix.form()));
    return backend_.total_of(rows.size + 1, CountBadOffsets<T>{rows}) == 0 &&
           backend_.total_of(rows.entries, CountBadEntries<T>{rows}) == 0;
  }

  Matrix<T> source_;
  /// What full_rows() has made of the source, until it is released.
  std::optional<Matrix<T>> rows_;
};

}  // namespace

template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(CudaBackend& backend) {
  return std::make_unique<SparseOperator<T>>(backend);
}

CsrMatrix CudaBackend::from_host(const CsrMatrix& matrix) {
  const Matrix<double> on_host(csr_of(matrix, Memory::host));
  return csr_matrix_of(in_memory(Memory::device, on_host, *this), *this);
}

template <class T>
std::unique_ptr<LinearOperator<T>> CudaBackend::make_spmv(const CsrMatrix& matrix, Index ghosts) {
  const Matrix<double> block =
      first_columns_of<double>(csr_of(matrix, Memory::device), matrix.columns - ghosts, *this);
  SellMatrix<T> sell;
  build_sell(std::get<Csr<double>>(block.form()), sell, *this);
  return std::make_unique<SellSpmv<T>>(*this, std::move(sell));
}

template std::unique_ptr<LinearOperator<float>> CudaBackend::make_spmv(const CsrMatrix&, Index);
template std::unique_ptr<LinearOperator<double>> CudaBackend::make_spmv(const CsrMatrix&, Index);
template std::unique_ptr<SystemMatrix<float>> make_sparse_operator(CudaBackend&);
template std::unique_ptr<SystemMatrix<double>> make_sparse_operator(CudaBackend&);

}  // namespace thalweg::detail::cuda
