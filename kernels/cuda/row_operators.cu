// Rectangular matrices on the GPU.
#include "common/product_rows.hpp"
#include "cuda/backend.cuh"
#include "cuda/sell.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail::cuda {
namespace {

/// A dense matrix, multiplied by cuBLAS. One that is in device memory already is used in place.
template <class T>
class DenseRows final : public ProductRows<CudaBackend, T> {
public:
  DenseRows(CudaBackend& backend, const Matrix<T>& matrix)
      : ProductRows<CudaBackend, T>(backend, matrix),
        matrix_(in_memory(Memory::device, matrix, backend)) {}

  std::optional<DenseEntries> dense_entries() const override {
    return entries_of(std::get<Dense<T>>(matrix_.form()), false);
  }

private:
  void multiply(const T* x, T* y) override { gemv(false, x, y); }
  void multiply_transposed(const T* y, T* x) override { gemv(true, y, x); }

  void gemv(bool transposed, const T* x, T* y) {
    const auto& dense = std::get<Dense<T>>(matrix_.form());
    // With nothing to add up, cuBLAS leaves y as it is.
    if (dense.rows == 0 || dense.columns == 0) {
      this->backend_.map(transposed ? dense.columns : dense.rows, Fill<T>{y, 0});
    } else {
      this->backend_.blas().gemv(dense, transposed, x, y);
    }
  }

  Matrix<T> matrix_;
};

/// A sparse matrix in SELL format. The transpose is stored too, so that neither SpMV needs atomics.
template <class T>
class SparseRows final : public ProductRows<CudaBackend, T> {
public:
  SparseRows(CudaBackend& backend, const Matrix<T>& matrix)
      : ProductRows<CudaBackend, T>(backend, matrix) {
    const int threads = backend.host_threads(matrix);
    const Matrix<T> on_host = in_memory(Memory::host, matrix, backend);
    check_indices(on_host, threads);
    for (const auto& [part, sell] :
         {std::pair(Part::whole, &rows_), std::pair(Part::transposed, &columns_)}) {
      const Matrix<T> rows =
          in_memory(Memory::device, gather_sorted_rows(on_host, part, threads), backend);
      build_sell(std::get<Csr<T>>(rows.form()), *sell, backend);
      backend.wait();
    }
  }

private:
  void multiply(const T* x, T* y) override { rows_.multiply(x, y, nullptr, this->backend_); }
  void multiply_transposed(const T* y, T* x) override {
    columns_.multiply(y, x, nullptr, this->backend_);
  }

  SellMatrix<T> rows_;
  SellMatrix<T> columns_;
};

}  // namespace

template <class T>
std::unique_ptr<RectangularOperator<T>> CudaBackend::make_rectangular_operator(
    const Matrix<T>& matrix) {
  if (const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form())) {
    return std::make_unique<MatrixFreeRows<CudaBackend, T>>(*this, *matrix_free);
  }
  if (std::holds_alternative<Dense<T>>(matrix.form()) && matrix.triangle() == Triangle::full) {
    return std::make_unique<DenseRows<T>>(*this, matrix);
  }
  return std::make_unique<SparseRows<T>>(*this, matrix);
}

template std::unique_ptr<RectangularOperator<float>> CudaBackend::make_rectangular_operator(
    const Matrix<float>&);
template std::unique_ptr<RectangularOperator<double>> CudaBackend::make_rectangular_operator(
    const Matrix<double>&);

}  // namespace thalweg::detail::cuda
