#include "common/matrix_free_operator.hpp"
#include "cuda/backend.cuh"
#include "cuda/device_comms.hpp"

namespace thalweg::detail::cuda {

template <class T>
std::unique_ptr<SystemMatrix<T>> CudaBackend::make_operator(const Matrix<T>& matrix) {
  if (std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    return std::make_unique<MatrixFreeOperator<CudaBackend, T>>(*this);
  }
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    return make_dense_operator<T>(*this);
  }
  return make_sparse_operator<T>(*this);
}

template <class T>
void CudaBackend::apply_callers(const MatrixFree<T>& matrix, const T* x, T* y) {
  if (matrix.memory == Memory::host) {
    host_vectors_.resize((matrix.columns + matrix.rows) * sizeof(T));
    T* const host_x = reinterpret_cast<T*>(host_vectors_.data());
    T* const host_y = host_x + matrix.columns;
    download(x, host_x, matrix.columns);
    matrix.apply({host_x, host_y}, {host_y, host_y + matrix.rows}, nullptr);
    upload(host_y, y, matrix.rows);
    return;
  }
  // A launch with <<<>>> fails silently. An error from before the call is the host program's own.
  const bool was_clear = cudaPeekAtLastError() == cudaSuccess;
  matrix.apply({x, x + matrix.columns}, {y, y + matrix.rows}, stream());
  if (was_clear) {
    check(cudaPeekAtLastError(), "running the matrix-free operator");
  }
}

void CudaBackend::dot(Index size, const float* x, const float* y, double* result) {
  // cuBLAS would add up in float.
  reduce(size, Dot<float>{x, y}, StoreSums{result});
}

void CudaBackend::dot(Index size, const double* x, const double* y, double* result) {
  if (context().halted == nullptr) {
    blas().dot(size, x, y, result);
    return;
  }
  // cuBLAS runs on after a halt, when the result must stay as it is.
  blas().dot(size, x, y, total_.data());
  map(1, CopyStrided<double>{total_.data(), 1, result, 1});
}

void CudaBackend::join(Comm& comm) {
  device_comm_ = make_nccl_comm(comm, *this);
  if (!device_comm_) {
    device_comm_ = make_staged_comm(comm, *this);
  }
}

template std::unique_ptr<SystemMatrix<float>> CudaBackend::make_operator(const Matrix<float>&);
template std::unique_ptr<SystemMatrix<double>> CudaBackend::make_operator(const Matrix<double>&);
template void CudaBackend::apply_callers(const MatrixFree<float>&, const float*, float*);
template void CudaBackend::apply_callers(const MatrixFree<double>&, const double*, double*);

}  // namespace thalweg::detail::cuda
