// The CPU's side of the back-end contract.
#pragma once

#include <algorithm>
#include <memory>

#include "base/buffer.hpp"
#include "common/matrix_free_operator.hpp"
#include "common/product_rows.hpp"
#include "common/setup/sparse_algebra.hpp"
#include "common/vector_passes.hpp"
#include "cpu/operators.hpp"
#include "cpu/sell_spmv.hpp"
#include "cpu/sparse_algebra.hpp"
#include "matrix/csr_matrix.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail::cpu {

/// All work runs synchronously, on the calling thread and its thread team.
class CpuBackend : public VectorTeam {
public:
  static constexpr Memory memory = Memory::host;

  template <class T>
  using Buffer = cpu::Buffer<T>;

  /// The CPU does not record loops.
  struct Loop {};

  /// Sizes the team for vectors of `size` items and a matrix of `entries`.
  CpuBackend(Index size, Index entries, int thread_limit)
      : VectorTeam(size, useful_threads(entries + tuning::work_per_row * size, thread_limit)) {}

  template <class T>
  Buffer<T> allocate(Index size) const {
    return Buffer<T>(size);
  }

  template <class T>
  void upload(const T* host, T* target, Index size) const {
    std::copy_n(host, size, target);
  }

  template <class T>
  void download(const T* source, T* host, Index size) const {
    std::copy_n(source, size, host);
  }

  void wait() const {}

  template <class T>
  void copy(Index size, const T* source, T* target) const {
    map(size, Convert<T, T>{source, target});
  }

  template <class T>
  void dot(Index size, const T* x, const T* y, double* result) {
    reduce(size, Dot<T>{x, y}, StoreSums{result});
  }

  template <class T>
  std::unique_ptr<SystemMatrix<T>> make_operator(const Matrix<T>& matrix) {
    if (std::holds_alternative<MatrixFree<T>>(matrix.form())) {
      return std::make_unique<MatrixFreeOperator<CpuBackend, T>>(*this);
    }
    return std::holds_alternative<Dense<T>>(matrix.form()) ? make_dense_operator<T>(*this)
                                                           : make_sparse_operator<T>(threads());
  }

  template <class T>
  std::unique_ptr<RectangularOperator<T>> make_rectangular_operator(const Matrix<T>& matrix) {
    if (const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form())) {
      return std::make_unique<MatrixFreeRows<CpuBackend, T>>(*this, *matrix_free);
    }
    if (std::holds_alternative<Dense<T>>(matrix.form()) && matrix.triangle() == Triangle::full) {
      return make_dense_rows(matrix, threads());
    }
    check_indices(matrix, threads());
    return make_sparse_rows(matrix, threads());
  }

  static CsrMatrix from_host(const CsrMatrix& matrix) { return matrix; }

  std::unique_ptr<SparseAlgebra> make_sparse_algebra() const {
    return cpu::make_sparse_algebra(threads());
  }

  std::shared_ptr<DenseAlgebra> make_dense_algebra() const {
    return cpu::make_dense_algebra(threads());
  }

  template <class T>
  std::unique_ptr<LinearOperator<T>> make_spmv(const CsrMatrix& matrix, Index ghosts = 0) const {
    return std::make_unique<SellSpmv<T>>(matrix, matrix.columns - ghosts, Diagonal::kept,
                                         team_or_one(matrix.entries, threads()));
  }

  template <class T>
  int host_threads(const Matrix<T>& /*matrix*/) const {
    return threads();
  }

  template <class T>
  Matrix<T> on_host(const Matrix<T>& matrix) const {
    return matrix;
  }

  template <class T>
  void apply_callers(const MatrixFree<T>& matrix, const T* x, T* y) const {
    matrix.apply({x, x + matrix.columns}, {y, y + matrix.rows}, nullptr);
  }

  template <class Step>
  void repeat(Loop& /*loop*/, Index count, const int* halted, const Step& step) const {
    for (Index k = 0; k < count && *halted == 0; ++k) {
      step();
    }
  }

  void go_step_by_step() const {}

  void join(Comm& comm) { device_comm_ = std::make_unique<DeviceComm>(comm); }
  DeviceComm* device_comm() const { return device_comm_.get(); }

private:
  std::unique_ptr<DeviceComm> device_comm_;
};

static_assert(Backend<CpuBackend>);

}  // namespace thalweg::detail::cpu
