#include "cuda/blas.hpp"

#include <cublas_v2.h>
#include <fmt/core.h>

#include "cuda/tuning.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cuda {
namespace {

void check_blas(cublasStatus_t status, std::string_view doing) {
  if (status == CUBLAS_STATUS_SUCCESS) {
    return;
  }
  if (status == CUBLAS_STATUS_ALLOC_FAILED) {
    check(cudaErrorMemoryAllocation, doing);
  }
  cudaGetLastError();
  throw DeviceError(fmt::format("cuBLAS failed while {}: {} ({})", doing,
                                cublasGetStatusString(status), cublasGetStatusName(status)));
}

/// cuBLAS is column-major, so it sees the transpose.
template <class T>
cublasFillMode_t stored_side(const DenseTriangle<T>& matrix) {
  return matrix.lower ? CUBLAS_FILL_MODE_UPPER : CUBLAS_FILL_MODE_LOWER;
}

/// Picks the single or the double precision form of a routine or a constant.
template <class T, class ForFloat, class ForDouble>
auto for_precision(ForFloat for_float, ForDouble for_double) {
  return std::get<std::is_same_v<T, double> ? 1 : 0>(std::pair(for_float, for_double));
}

cublasOperation_t operation(bool transposed) { return transposed ? CUBLAS_OP_T : CUBLAS_OP_N; }

int narrow(Index size) { return static_cast<int>(size); }

}  // namespace

template <class T>
const T* Blas::constant(int value) const {
  return for_precision<T>(constants_.data()->narrow, constants_.data()->wide) + value + 1;
}

Blas::Blas(cudaStream_t stream) : constants_(1), workspace_(tuning::blas_workspace_bytes) {
  static constexpr Constants values{{-1, 0, 1}, {-1, 0, 1}};
  check(cudaMemcpyAsync(constants_.data(), &values, sizeof values, cudaMemcpyHostToDevice, stream),
        "copying to the device");
  cublasHandle_t handle = nullptr;
  check_blas(cublasCreate(&handle), "starting cuBLAS");
  handle_.reset(handle);
  check_blas(cublasSetPointerMode(handle, CUBLAS_POINTER_MODE_DEVICE), "setting its pointer mode");
  use_stream(stream);
}

void Blas::destroy(cublasContext* handle) { cublasDestroy(handle); }

void Blas::use_stream(cudaStream_t stream) {
  check_blas(cublasSetStream(handle_.get(), stream), "setting its stream");
  // Setting the stream has discarded the workspace.
  check_blas(cublasSetWorkspace(handle_.get(), workspace_.data(), workspace_.size()),
             "setting its workspace");
}

// Sizes and pitches are at most max_dimension, so the 32-bit forms serve.

template <class T>
void Blas::copy(Index size, const T* source, T* target) {
  const auto routine = for_precision<T>(cublasScopy, cublasDcopy);
  check_blas(routine(handle_.get(), static_cast<int>(size), source, 1, target, 1),
             "copying a vector");
}

void Blas::dot(Index size, const double* x, const double* y, double* result) {
  check_blas(cublasDdot(handle_.get(), static_cast<int>(size), x, 1, y, 1, result),
             "taking a dot product");
}

template <class T>
void Blas::symv(const DenseTriangle<T>& matrix, const T* x, T* y) {
  if (matrix.size == 0) {
    return;
  }
  const auto routine = for_precision<T>(cublasSsymv, cublasDsymv);
  check_blas(
      routine(handle_.get(), stored_side(matrix), static_cast<int>(matrix.size), constant<T>(1),
              matrix.values, static_cast<int>(matrix.pitch), x, 1, constant<T>(0), y, 1),
      "multiplying by a dense matrix");
}

template <class T>
void Blas::symm(const DenseTriangle<T>& matrix, const T* x, T* y, Index count) {
  const int rows = static_cast<int>(count);
  // To cuBLAS the vectors are rows, which the matrix multiplies from the right.
  const auto routine = for_precision<T>(cublasSsymm, cublasDsymm);
  check_blas(routine(handle_.get(), CUBLAS_SIDE_RIGHT, stored_side(matrix), rows,
                     static_cast<int>(matrix.size), constant<T>(1), matrix.values,
                     static_cast<int>(matrix.pitch), x, rows, constant<T>(0), y, rows),
             "multiplying by a dense matrix");
}

template <class T>
void Blas::gemv(const Dense<T>& matrix, bool transposed, const T* x, T* y) {
  const bool turned = transposed != (matrix.layout == Layout::row_major);
  const auto routine = for_precision<T>(cublasSgemv, cublasDgemv);
  check_blas(routine(handle_.get(), turned ? CUBLAS_OP_T : CUBLAS_OP_N,
                     static_cast<int>(line_length(matrix)), static_cast<int>(line_count(matrix)),
                     constant<T>(1), matrix.values.data(), static_cast<int>(line_pitch(matrix)), x,
                     1, constant<T>(0), y, 1),
             "multiplying by a dense matrix");
}

void Blas::gemm(const DenseBlock& left, const DenseBlock& right, Accumulate how,
                const DenseBlock& target) {
  const double* const alpha = constant<double>(how == Accumulate::subtract ? -1 : 1);
  const double* const beta = constant<double>(how == Accumulate::assign ? 0 : 1);
  // A row vector is contiguous, and its product is that of the transposes.
  check_blas(
      target.is_row_vector() && left.is_row_vector()
          ? cublasDgemv(handle_.get(), operation(!right.is_transposed), narrow(right.rows),
                        narrow(right.columns), alpha, right.items, narrow(right.pitch), left.items,
                        1, beta, target.items, 1)
          : cublasDgemm(handle_.get(), operation(left.is_transposed),
                        operation(right.is_transposed), narrow(target.rows), narrow(target.columns),
                        narrow(left.width()), alpha, left.items, narrow(left.pitch), right.items,
                        narrow(right.pitch), beta, target.items, narrow(target.pitch)),
      "multiplying dense matrices");
}

void Blas::syrk(const DenseBlock& factor, const DenseBlock& target) {
  check_blas(
      cublasDsyrk(handle_.get(), CUBLAS_FILL_MODE_LOWER, operation(factor.is_transposed),
                  narrow(target.rows), narrow(factor.width()), constant<double>(1), factor.items,
                  narrow(factor.pitch), constant<double>(1), target.items, narrow(target.pitch)),
      "forming a Gram matrix");
}

void Blas::trsm(const DenseBlock& triangular, Triangle stored, const DenseBlock& rows) {
  const cublasFillMode_t side =
      stored == Triangle::lower ? CUBLAS_FILL_MODE_LOWER : CUBLAS_FILL_MODE_UPPER;
  check_blas(
      rows.is_row_vector()
          ? cublasDtrsv(handle_.get(), side, operation(!triangular.is_transposed),
                        CUBLAS_DIAG_NON_UNIT, narrow(rows.columns), triangular.items,
                        narrow(triangular.pitch), rows.items, 1)
          : cublasDtrsm(handle_.get(), CUBLAS_SIDE_RIGHT, side, operation(triangular.is_transposed),
                        CUBLAS_DIAG_NON_UNIT, narrow(rows.rows), narrow(rows.columns),
                        constant<double>(1), triangular.items, narrow(triangular.pitch), rows.items,
                        narrow(rows.pitch)),
      "solving with a triangular matrix");
}

template void Blas::gemv(const Dense<float>&, bool, const float*, float*);
template void Blas::gemv(const Dense<double>&, bool, const double*, double*);
template void Blas::symm(const DenseTriangle<float>&, const float*, float*, Index);
template void Blas::symm(const DenseTriangle<double>&, const double*, double*, Index);
template void Blas::copy(Index, const float*, float*);
template void Blas::copy(Index, const double*, double*);
template void Blas::symv(const DenseTriangle<float>&, const float*, float*);
template void Blas::symv(const DenseTriangle<double>&, const double*, double*);

}  // namespace thalweg::detail::cuda
