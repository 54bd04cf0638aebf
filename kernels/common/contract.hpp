// What a method may ask of a back end. docs/architecture.md explains the design.
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "base/interface.hpp"
#include "common/dense_entries.hpp"
#include "common/device_comm.hpp"
#include "common/row_update.hpp"
#include "matrix/csr_matrix.hpp"
#include "thalweg/host_device.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// The terms that one item adds to a reduction, or their totals. They are always double, so that a
/// sum over float vectors neither overflows nor loses digits.
template <int Count>
struct Sums {
  static constexpr int count = Count;
  double value[Count];

  THALWEG_HOST_DEVICE Sums operator+(const Sums& other) const {
    Sums sum = *this;
    for (int k = 0; k < Count; ++k) {
      sum.value[k] += other.value[k];
    }
    return sum;
  }
};

/// The most sums that one reduction may carry, but for the seven of a fused CG step.
inline constexpr int max_sums = 4;

/// A pass is a small copyable functor that a back end calls with each index of a vector, in any
/// order. It may have a method load(), which runs first, to fetch scalars from back-end memory.
template <class Pass>
THALWEG_HOST_DEVICE void load_scalars(Pass& pass) {
  if constexpr (requires { pass.load(); }) {
    pass.load();
  }
}

/// A diagonal entry that proves that a matrix is not positive definite.
struct BadDiagonal {
  Index row = 0;
  double value = 0;
};

class DenseAlgebra;
class SparseAlgebra;
template <class T>
struct FusedCgStep;

/// A linear operator on a back end. All pointers are to that back end's memory.
template <class T>
class LinearOperator : public Interface {
public:
  /// Sets y = A x and, unless `dot` is null, *dot = x'y. Only a square operator has that product.
  virtual void apply_and_dot(const T* x, T* y, double* dot) = 0;

  void apply(const T* x, T* y) { apply_and_dot(x, y, nullptr); }

  /// Forms A x and applies the update to each item in the same pass. Returns false, having done
  /// nothing, if the operator cannot. One that make_spmv() has returned always can.
  virtual bool apply_and_update(const T* /*x*/, const RowUpdate& /*update*/) { return false; }

  /// Whether the operator implements fused_cg_step(), which it does where that is faster than
  /// separate passes.
  virtual bool has_fused_cg_step() const { return false; }
  virtual void fused_cg_step(const FusedCgStep<T>& /*step*/) {}
};

/// Each row of a multi-vector is padded to a multiple of this many bytes.
inline constexpr Index column_alignment = 32;
/// A multi-vector has at most this many columns. Further ones would save next to nothing.
inline constexpr Index largest_pitch = 256;

/// The product Y = A X with a multi-vector (SpMM). Item i of column c is at i * pitch + c.
template <class T>
using Spmm = std::function<void(const T* x, T* y, Index pitch)>;

/// The symmetric matrix of a linear system, in any of the forms that a caller can give.
template <class T>
class SystemMatrix : public LinearOperator<T> {
public:
  /// Checks `matrix` and loads it, reusing what it can from the previous matrix, which must have
  /// had the same rows and form. If it throws InvalidInput, nothing has changed, except over ranks,
  /// where the caller must drop the matrix. A sparse one may be a rank's rows, as DiagonalBlock
  /// describes them, and only sparse_entries() then has the ghosts' entries.
  virtual void assign(const Matrix<T>& matrix) = 0;

  /// Sets r = b - A x, summed in twice double precision wherever the entries of A are known.
  virtual void residual(const T* b, const T* x, T* r) = 0;

  /// Sets m = |b| + |A| |x|, which is the size of the terms in each row of the residual. Returns
  /// false, and does nothing, if the entries are not known.
  virtual bool magnitudes(const T* /*b*/, const T* /*x*/, T* /*m*/) { return false; }

  /// Returns the diagonal, or null if it is not known.
  virtual const T* diagonal() const = 0;

  /// Returns a copy with the entries rounded to float, which later calls of assign() leave alone.
  /// Returns null if the entries are not known.
  virtual std::unique_ptr<LinearOperator<float>> in_single() const { return nullptr; }

  /// Returns the SpMM, which is valid until the next assign(). It is empty if the entries are not
  /// known.
  virtual Spmm<T> make_spmm() { return {}; }

  /// Returns both triangles with sorted rows in back-end memory, if the operator can give them
  /// without a conversion on the host.
  virtual std::optional<CsrMatrix> sparse_entries() { return std::nullopt; }

  /// Frees any copy that assign() has kept for sparse_entries(), which will then make another.
  virtual void release_entries() {}

  /// Returns the entries of a dense matrix, which are valid until the next assign().
  virtual std::optional<DenseEntries> dense_entries() const { return std::nullopt; }

  /// Returns the share of a sparse matrix's entries that are stored as diagonals or blocks, whose
  /// products are several times as fast as those of other entries.
  virtual double regular_share() const { return 0; }
};

/// The two products of a least-squares iteration, which an operator may fuse into one pass over A.
/// With S the diagonal matrix of `scale`, it sets u = S A v + keep u, and then z = A'S u.
template <class T>
struct Sweep {
  /// A null v stands for a vector of zeros.
  const T* v;
  /// A null scale stands for a vector of ones.
  const T* scale;
  /// If keep is 0, u is not read.
  double keep;
  T* u;
  T* z;
  /// Whether A has a further column of ones, and v and z an item for it.
  bool intercept;
};

/// A matrix of any shape, loaded on a back end. Its entries have not been checked to be finite.
template <class T>
class RectangularOperator : public Interface {
public:
  /// Runs the sweep, and sets *u_u to u'u for the new u.
  virtual void sweep(const Sweep<T>& sweep, double* u_u) = 0;

  /// Returns the squared norms of the columns of S A, on the host. The result is empty if the
  /// operator cannot compute them.
  virtual std::vector<double> column_squares(const T* /*scale*/) { return {}; }

  /// Returns the entries of a matrix that is stored dense.
  virtual std::optional<DenseEntries> dense_entries() const { return std::nullopt; }
};

namespace archetype {
struct Map {
  THALWEG_HOST_DEVICE void operator()(Index /*i*/) const {}
};
struct Reduce {
  THALWEG_HOST_DEVICE Sums<1> operator()(Index /*i*/) const { return {}; }
};
struct Finish {
  THALWEG_HOST_DEVICE void operator()(const Sums<1>& /*totals*/) const {}
};
struct ColumnPass {
  THALWEG_HOST_DEVICE Sums<1> operator()(Index /*i*/, Index /*c*/) const { return {}; }
};
struct ColumnFinish {
  THALWEG_HOST_DEVICE void operator()(Index /*c*/, const Sums<1>& /*totals*/) const {}
};
struct Step {
  void operator()() const {}
};
}  // namespace archetype

/// A back end runs work in the order given, but may do so asynchronously. upload(), download() and
/// wait() return only when all earlier work is done.
template <class B>
concept Backend =
    requires(B backend, Index n, double* data, const int* halted, const Matrix<double>& matrix,
             const CsrMatrix& rows, typename B::Loop loop, Comm& comm) {
      // Memory. A Buffer owns uninitialised items and has data() and size().
      { B::memory } -> std::convertible_to<Memory>;
      { backend.template allocate<double>(n) } -> std::same_as<typename B::template Buffer<double>>;
      backend.upload(data, data, n);
      backend.download(data, data, n);
      backend.wait();

      // Level-1 BLAS, for work that is not fused into a pass. The dot's result is in back-end
      // memory.
      backend.copy(n, data, data);
      backend.dot(n, data, data, data);

      // Returns an empty operator for matrices of this form, to be filled by assign().
      { backend.make_operator(matrix) } -> std::same_as<std::unique_ptr<SystemMatrix<double>>>;

      // Throws InvalidInput for a matrix with bad indices.
      {
        backend.make_rectangular_operator(matrix)
      } -> std::same_as<std::unique_ptr<RectangularOperator<double>>>;
      // Returns a host matrix itself, or its copy on the device.
      { backend.from_host(rows) } -> std::same_as<CsrMatrix>;
      // Returns the primitives for one set-up of a preconditioner, and the SpMV for a matrix that
      // they have made. That may have any shape, but must not be empty. Its last n columns are
      // ghosts, and are left out.
      { backend.make_sparse_algebra() } -> std::same_as<std::unique_ptr<SparseAlgebra>>;
      {
        backend.template make_spmv<float>(rows, n)
      } -> std::same_as<std::unique_ptr<LinearOperator<float>>>;
      // Returns the primitives for dense factorisations.
      { backend.make_dense_algebra() } -> std::same_as<std::shared_ptr<DenseAlgebra>>;
      // These return the matrix in host memory, copied if need be, and the number of host threads
      // that are worth using on it.
      { backend.on_host(matrix) } -> std::same_as<Matrix<double>>;
      { backend.host_threads(matrix) } -> std::same_as<int>;

      // Calls a pass for each i < n.
      backend.map(n, archetype::Map{});

      // Adds up what a pass returns, in a fixed order, and hands the totals to a scalar update that
      // runs once, where the data lives.
      backend.reduce(n, archetype::Reduce{}, archetype::Finish{});

      // These map and reduce over each column of a multi-vector, up to the reserved number of
      // columns. A column's sum depends neither on the other columns nor on how many there are.
      backend.reserve_columns(n);
      backend.map_columns(n, n, archetype::ColumnPass{});
      backend.reduce_columns(n, n, archetype::ColumnPass{}, archetype::ColumnFinish{});

      // Runs an iteration n times, or until its last operation sets *halted. A back end may record
      // the iteration in `loop` and replay it, so the iteration must enqueue the same work whenever
      // it is given the same loop.
      backend.repeat(loop, n, halted, archetype::Step{});
      // From now on, repeat() records nothing and never runs past the iteration that halts.
      backend.go_step_by_step();

      // join() is collective, and creates the device communicator, which is null until then.
      // reduce() and the dot products of operators still sum over this rank only.
      backend.join(comm);
      { backend.device_comm() } -> std::same_as<DeviceComm*>;
    };

/// An array of uninitialised items in a back end's memory.
template <class B, class Item>
using BufferOf = typename B::template Buffer<Item>;

/// Returns a host copy of `size` items of back-end memory.
template <Backend B, class T>
std::vector<T> to_host(B& backend, const T* data, Index size) {
  std::vector<T> copy(size);
  backend.download(data, copy.data(), size);
  return copy;
}

}  // namespace thalweg::detail
