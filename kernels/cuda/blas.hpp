// The cuBLAS calls that the back end makes. Scalars stay on the device, so none of them waits.
#pragma once

#include "common/dense_entries.hpp"
#include "cuda/buffer.hpp"
#include "matrix/entries.hpp"

struct cublasContext;

namespace thalweg::detail::cuda {

class Blas {
public:
  /// Creates a cuBLAS handle on the current device.
  explicit Blas(cudaStream_t stream);

  /// Later calls go to `stream`.
  void use_stream(cudaStream_t stream);

  template <class T>
  void copy(Index size, const T* source, T* target);

  /// Sets *result = x'y, with `result` in device memory.
  void dot(Index size, const double* x, const double* y, double* result);

  /// Sets y = A x for a symmetric matrix.
  template <class T>
  void symv(const DenseTriangle<T>& matrix, const T* x, T* y);

  /// Sets Y = A X for a symmetric matrix that is not empty, and `count` interleaved vectors.
  template <class T>
  void symm(const DenseTriangle<T>& matrix, const T* x, T* y, Index count);

  /// Sets y = A x or y = A'x, for a full matrix that is not empty.
  template <class T>
  void gemv(const Dense<T>& matrix, bool transposed, const T* x, T* y);

  /// These do what those of DenseAlgebra do, for blocks that are not empty.
  void gemm(const DenseBlock& left, const DenseBlock& right, Accumulate how,
            const DenseBlock& target);
  void syrk(const DenseBlock& factor, const DenseBlock& target);

  /// Sets X = X T^-1, for a triangular T.
  void trsm(const DenseBlock& triangular, Triangle stored, const DenseBlock& rows);

private:
  /// Pointer mode is per handle, and dot() needs the device's. So alpha and beta live there too.
  struct Constants {
    double wide[3];
    float narrow[3];
  };

  /// Returns the device address of `value`, which is -1, 0 or 1.
  template <class T>
  const T* constant(int value) const;
  static void destroy(cublasContext* handle);

  Buffer<Constants> constants_;
  /// With its own workspace cuBLAS allocates nothing, as stream capture demands.
  Buffer<std::byte> workspace_;
  Owned<cublasContext*, destroy> handle_;
};

}  // namespace thalweg::detail::cuda
