// The GPU's side of the back-end contract.
#pragma once

#include <memory>
#include <vector>

#include "base/threads.hpp"
#include "common/vector_passes.hpp"
#include "cuda/placement.hpp"
#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {

template <class Pass>
__global__ void __launch_bounds__(tuning::block)
    map_kernel(Index size, Pass pass, KernelContext context) {
  if (is_halted(context)) {
    return;
  }
  load_scalars(pass);
  for (Index i = thread_number(); i < size; i += thread_count()) {
    pass(i);
  }
}

template <class Pass, class Finish>
__global__ void __launch_bounds__(tuning::block)
    reduce_kernel(Index size, Pass pass, Finish finish, KernelContext context) {
  if (is_halted(context)) {
    return;
  }
  load_scalars(pass);
  decltype(pass(0)) sums{};
  for (Index i = thread_number(); i < size; i += thread_count()) {
    sums = sums + pass(i);
  }
  sum_over_grid(sums, context, finish);
}

/// All work is enqueued on one stream, and runs asynchronously.
class CudaBackend : public WorkQueue {
public:
  static constexpr Memory memory = Memory::device;

  template <class T>
  using Buffer = cuda::Buffer<T>;

  /// `thread_limit` is for the checks that run on the host.
  CudaBackend(cudaStream_t stream, int thread_limit)
      : WorkQueue(stream), thread_limit_(thread_limit), total_(1) {}

  template <class T>
  Buffer<T> allocate(Index size) const {
    return Buffer<T>(size);
  }

  template <class T>
  std::unique_ptr<SystemMatrix<T>> make_operator(const Matrix<T>& matrix);

  template <class T>
  std::unique_ptr<RectangularOperator<T>> make_rectangular_operator(const Matrix<T>& matrix);

  CsrMatrix from_host(const CsrMatrix& matrix);
  std::unique_ptr<SparseAlgebra> make_sparse_algebra();
  std::shared_ptr<DenseAlgebra> make_dense_algebra();

  template <class T>
  std::unique_ptr<LinearOperator<T>> make_spmv(const CsrMatrix& matrix, Index ghosts = 0);

  template <class T>
  Matrix<T> on_host(const Matrix<T>& matrix) {
    return in_memory(Memory::host, matrix, *this);
  }

  template <class T>
  void apply_callers(const MatrixFree<T>& matrix, const T* x, T* y);

  template <class Pass>
  void map(Index size, const Pass& pass) {
    if (size > 0) {
      launch(map_kernel<Pass>, blocks_for(size), size, pass, context());
    }
  }

  template <class Pass, class Finish>
  void reduce(Index size, const Pass& pass, const Finish& finish) {
    launch(reduce_kernel<Pass, Finish>, blocks_for(size), size, pass, finish, context());
  }

  void reserve_columns(Index width) {
    column_sums_.make_size(tuning::max_column_runs * max_sums * width);
  }

  template <class Pass>
  void map_columns(Index rows, Index width, const Pass& pass) {
    map(rows * width, EachPlace<Pass>{width, pass});
  }

  template <class Pass, class Finish>
  void reduce_columns(Index rows, Index width, const Pass& pass, const Finish& finish) {
    using Totals = decltype(pass(Index{}, Index{}));
    auto* const partial = reinterpret_cast<Totals*>(column_sums_.data());
    const Index length = std::max(tuning::shortest_column_run, rows / tuning::max_column_runs + 1);
    const Index runs = (rows + length - 1) / length;
    map(runs * width, SumRuns<Pass, Totals>{rows, length, width, pass, partial});
    map(width, JoinRuns<Finish, Totals>{runs, width, partial, finish});
  }

  template <class T>
  void copy(Index size, const T* source, T* target) {
    blas().copy(size, source, target);
  }

  void dot(Index size, const float* x, const float* y, double* result);
  void dot(Index size, const double* x, const double* y, double* result);

  /// Reduces a pass with one sum, waits for it, and returns the total.
  template <class Pass>
  double total_of(Index size, const Pass& pass) {
    double total = 0;
    reduce(size, pass, StoreSums{total_.data()});
    download(total_.data(), &total, 1);
    return total;
  }

  /// Returns the number of host threads for checking or converting this matrix.
  template <class T>
  int host_threads(const Matrix<T>& matrix) const {
    return cpu::useful_threads(product_entries(matrix), thread_limit_);
  }

  void join(Comm& comm);
  DeviceComm* device_comm() const { return device_comm_.get(); }

private:
  int thread_limit_;
  Buffer<double> total_;
  Buffer<double> column_sums_;
  /// The staging buffer for x and y of a matrix-free operator that works on the host.
  std::vector<std::byte> host_vectors_;
  std::unique_ptr<DeviceComm> device_comm_;
};

static_assert(Backend<CudaBackend>);

/// Returns an empty operator for symmetric Csr or Coo matrices.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(CudaBackend& backend);

/// Returns an empty operator for symmetric Dense matrices.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(CudaBackend& backend);

}  // namespace thalweg::detail::cuda
