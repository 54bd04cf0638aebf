// What a method may ask of a back end. docs/architecture.md explains the design.
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <vector>

#include "base/interface.hpp"
#include "common/device_comm.hpp"
#include "thalweg/host_device.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// The terms that one item adds to a reduction, and their totals. Always double, so that float
/// vectors neither overflow nor lose digits in a sum.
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

/// The most sums that one reduction may carry.
inline constexpr int max_sums = 4;

/// A pass is a small copyable functor, called with each index of a vector in any order.
/// It may have a method load(), which runs first, to fetch scalars from back-end memory.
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

struct HostCsr;
template <class T>
struct FusedCgStep;

/// A linear operator on a back end. All pointers are to that back end's memory.
template <class T>
class LinearOperator : public Interface {
public:
  /// Sets y = A x and, unless `dot` is null, *dot = x'y. Only a square operator has that product.
  virtual void apply_and_dot(const T* x, T* y, double* dot) = 0;

  void apply(const T* x, T* y) { apply_and_dot(x, y, nullptr); }

  /// Whether it offers fused_cg_step(), which it does where that is faster than separate passes.
  virtual bool has_fused_cg_step() const { return false; }
  virtual void fused_cg_step(const FusedCgStep<T>& /*step*/) {}
};

/// The bytes that the rows of vectors side by side are padded to a multiple of.
inline constexpr Index column_alignment = 32;

/// The product Y = A X with many vectors at once (SpMM). Item i of column c is at i * pitch + c.
template <class T>
using Spmm = std::function<void(const T* x, T* y, Index pitch)>;

/// The symmetric matrix of a linear system, in any of the forms that a caller can give.
template <class T>
class SystemMatrix : public LinearOperator<T> {
public:
  /// Checks `matrix` and takes it in, reusing what it can of the previous one, which had the same
  /// size and form. Nothing has changed if it throws InvalidInput.
  virtual void assign(const Matrix<T>& matrix) = 0;

  /// r = b - A x, summed in twice double precision wherever the entries of A are known.
  virtual void residual(const T* b, const T* x, T* r) = 0;

  /// The diagonal, or null where it is not known.
  virtual const T* diagonal() const = 0;

  /// A copy with its entries rounded to float, which later calls of assign() leave alone. Null
  /// where the entries are not known.
  virtual std::unique_ptr<LinearOperator<float>> in_single() const { return nullptr; }

  /// The result is valid until the next assign(), and empty where the entries are not known.
  virtual Spmm<T> make_spmm() { return {}; }
};

/// With S the diagonal matrix of `scale`: u <- S A v + keep u, and then z = A'S u.
template <class T>
struct Sweep {
  /// Null stands for zeros.
  const T* v;
  /// Null stands for ones.
  const T* scale;
  /// If it is 0, u is not read.
  double keep;
  T* u;
  T* z;
  /// Whether A has a further column of ones, and v and z an item for it.
  bool intercept;
};

/// A matrix of any shape made ready on a back end. Its entries are not known to be finite.
template <class T>
class RectangularOperator : public Interface {
public:
  /// Also sets *u_u to the square of the new u.
  virtual void sweep(const Sweep<T>& sweep, double* u_u) = 0;

  /// The squared norms of the columns of S A, on the host. Empty if it cannot tell.
  virtual std::vector<double> column_squares(const T* /*scale*/) { return {}; }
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

/// Work runs in the order given, but perhaps later; only upload(), download() and wait() wait for
/// it.
template <class B>
concept Backend =
    requires(B backend, Index n, double* data, const int* halted, const Matrix<double>& matrix,
             const HostCsr& rows, typename B::Loop loop, Comm& comm) {
      // Memory. A Buffer owns uninitialised items and has data() and size().
      { B::memory } -> std::convertible_to<Memory>;
      { backend.template allocate<double>(n) } -> std::same_as<typename B::template Buffer<double>>;
      backend.upload(data, data, n);
      backend.download(data, data, n);
      backend.wait();

      // Level-1 BLAS, for work that no pass absorbs. The dot's result is in back-end memory.
      backend.copy(n, data, data);
      backend.dot(n, data, data, data);

      // An empty operator for matrices of this form, to be filled by assign().
      { backend.make_operator(matrix) } -> std::same_as<std::unique_ptr<SystemMatrix<double>>>;

      // Throws InvalidInput for a matrix with bad indices.
      {
        backend.make_rectangular_operator(matrix)
      } -> std::same_as<std::unique_ptr<RectangularOperator<double>>>;
      // A part of a preconditioner, of any shape but not empty.
      {
        backend.template make_spmv<float>(rows)
      } -> std::same_as<std::unique_ptr<LinearOperator<float>>>;
      // The matrix itself, or a copy, in host memory, and the threads to work on it with.
      { backend.on_host(matrix) } -> std::same_as<Matrix<double>>;
      { backend.host_threads(matrix) } -> std::same_as<int>;

      // Calls a pass for each i < n.
      backend.map(n, archetype::Map{});

      // Adds up what a pass returns, in a fixed order, and hands the totals to a scalar step that
      // runs once, where the data lives.
      backend.reduce(n, archetype::Reduce{}, archetype::Finish{});

      // The same for each of some columns, as many as room has been reserved for. A column's sum
      // does not
      // depend on the others, or on how many there are.
      backend.reserve_columns(n);
      backend.map_columns(n, n, archetype::ColumnPass{});
      backend.reduce_columns(n, n, archetype::ColumnPass{}, archetype::ColumnFinish{});

      // Runs a step n times, or until its last operation sets *halted. A back end may record the
      // step in `loop` and replay it, so it must ask for the same work whenever it is given the
      // same loop.
      backend.repeat(loop, n, halted, archetype::Step{});
      // From now on, repeat() records nothing and never runs past the last step.
      backend.go_step_by_step();

      // Opens the way to other ranks, all of which do so at once. Until then there is no link.
      // reduce() and the dots of products stay within the rank.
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
