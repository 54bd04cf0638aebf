// Conjugate gradients as it is usually written for a GPU: cuSPARSE's product and cuBLAS calls.
#pragma once

#include <cublas_v2.h>
#include <cusparse.h>

#include "cuda/buffer.hpp"
#include "thalweg/matrix.hpp"

namespace race {

class PlainCg {
public:
  /// `matrix` is full, with 32-bit indices, in device memory.
  explicit PlainCg(const thalweg::Csr<double>& matrix);

  /// Takes `steps` steps from x = 0, which `x` must hold. Both vectors are in device memory.
  void solve(const double* b, double* x, thalweg::Index steps);

private:
  template <class Item>
  using Buffer = thalweg::detail::cuda::Buffer<Item>;
  template <class Handle, auto Release>
  using Owned = thalweg::detail::cuda::Owned<Handle, Release>;

  /// Calls cusparseSpMV, or a relative of it that takes the same arguments, for q = A p.
  template <class Routine, class Last>
  void call_product(Routine routine, Last last);

  int size_;
  Buffer<double> r_;
  Buffer<double> p_;
  Buffer<double> q_;
  Buffer<std::byte> workspace_;
  Owned<cublasHandle_t, cublasDestroy> blas_;
  Owned<cusparseHandle_t, cusparseDestroy> sparse_;
  Owned<cusparseSpMatDescr_t, cusparseDestroySpMat> matrix_;
  Owned<cusparseDnVecDescr_t, cusparseDestroyDnVec> p_vector_;
  Owned<cusparseDnVecDescr_t, cusparseDestroyDnVec> q_vector_;
};

}  // namespace race
