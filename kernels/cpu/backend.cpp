#include "cpu/backend.hpp"

#include "common/matrix_free_operator.hpp"
#include "common/product_rows.hpp"
#include "cpu/banded_rows.hpp"
#include "cpu/dense_operator.hpp"
#include "cpu/sell_spmv.hpp"
#include "cpu/sparse_operator.hpp"
#include "matrix/host_csr.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail::cpu {

template <class T>
std::unique_ptr<SystemMatrix<T>> CpuBackend::make_operator(const Matrix<T>& matrix) {
  if (std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    return std::make_unique<MatrixFreeOperator<CpuBackend, T>>(*this);
  }
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    return make_dense_operator<T>(*this);
  }
  return make_sparse_operator<T>(*this);
}

template <class T>
std::unique_ptr<RectangularOperator<T>> CpuBackend::make_rectangular_operator(
    const Matrix<T>& matrix) {
  if (const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form())) {
    return std::make_unique<MatrixFreeRows<CpuBackend, T>>(*this, *matrix_free);
  }
  if (std::holds_alternative<Dense<T>>(matrix.form()) && matrix.triangle() == Triangle::full) {
    return make_dense_rows(*this, matrix);
  }
  check_indices(matrix, threads());
  return make_sparse_rows(*this, matrix);
}

template <class T>
std::unique_ptr<LinearOperator<T>> CpuBackend::make_spmv(const HostCsr& matrix) const {
  return std::make_unique<SellSpmv<T>>(matrix, team_or_one(matrix.entries(), threads()));
}

template std::unique_ptr<LinearOperator<float>> CpuBackend::make_spmv(const HostCsr&) const;
template std::unique_ptr<LinearOperator<double>> CpuBackend::make_spmv(const HostCsr&) const;
template std::unique_ptr<RectangularOperator<float>> CpuBackend::make_rectangular_operator(
    const Matrix<float>&);
template std::unique_ptr<RectangularOperator<double>> CpuBackend::make_rectangular_operator(
    const Matrix<double>&);
template std::unique_ptr<SystemMatrix<float>> CpuBackend::make_operator(const Matrix<float>&);
template std::unique_ptr<SystemMatrix<double>> CpuBackend::make_operator(const Matrix<double>&);

}  // namespace thalweg::detail::cpu
