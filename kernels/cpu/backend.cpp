#include "cpu/backend.hpp"

#include "common/matrix_free_operator.hpp"
#include "cpu/dense_operator.hpp"
#include "cpu/sparse_operator.hpp"

namespace thalweg::detail::cpu {

template <class T>
std::unique_ptr<Operator<T>> CpuBackend::make_operator(const Matrix<T>& matrix) {
  if (std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    return std::make_unique<MatrixFreeOperator<CpuBackend, T>>(*this);
  }
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    return make_dense_operator<T>(*this);
  }
  return make_sparse_operator<T>(*this);
}

template std::unique_ptr<Operator<float>> CpuBackend::make_operator(const Matrix<float>&);
template std::unique_ptr<Operator<double>> CpuBackend::make_operator(const Matrix<double>&);

}  // namespace thalweg::detail::cpu
