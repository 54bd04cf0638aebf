// Vectors of one length on a back end, with the number type and the device hidden.
//
// Host code is written against this, and so is compiled once for all devices and number types. A
// call that returns a number waits for the device, and is an allreduce if the vectors are
// distributed. Copies to or from the host, and the loading of a matrix, wait too. Arithmetic
// on vectors only enqueues work.
#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "base/interface.hpp"
#include "common/contract.hpp"
#include "common/formula_passes.hpp"
#include "distributed/couplings.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A handle on back-end memory. Copies share the items.
class Vector {
public:
  Vector() = default;
  explicit Vector(std::shared_ptr<void> items) : items_(std::move(items)) {}

  /// Returns a handle that does not own its memory, which must outlive it.
  static Vector borrow(const void* items) {
    return Vector(std::shared_ptr<void>(std::shared_ptr<void>(), const_cast<void*>(items)));
  }

  template <class T = void>
  T* data() const {
    return static_cast<T*>(items_.get());
  }

private:
  std::shared_ptr<void> items_;
};

/// A multiple of a vector.
struct Term {
  Term(double multiple, const Vector& vector) : weight(multiple), items(vector.data()) {}

  double weight;
  const void* items;
};

/// The bounds lower <= x <= upper, and the weights of an l1 term, which are always doubles. With a
/// stride of 0 each vector holds one item, which serves all of x.
struct LoadedPenalty {
  Vector weights;
  Vector lower;
  Vector upper;
  Index stride = 0;
};

/// The dot products of the step s = x - old x, the change y = g - old g, and the gradient g. The x
/// in x_x is the old one.
struct MoveSums {
  double s_s = 0;
  double s_y = 0;
  double s_g = 0;
  double x_x = 0;
};

/// Sets y = A x, for a linear operator A whose number type and device are hidden.
using VectorMap = std::function<void(const Vector& x, Vector& y)>;

template <class T>
VectorMap map_of(std::shared_ptr<LinearOperator<T>> linear) {
  return [linear = std::move(linear)](const Vector& x, Vector& y) {
    linear->apply(x.data<T>(), y.data<T>());
  };
}

/// Sets y = A x for each column of a multi-vector, whose item i of column c is at i * pitch + c.
using ColumnMap = std::function<void(const Vector& x, Vector& y, Index pitch)>;

/// Forms A x and applies the update, in one pass where the operator can.
using FusedProduct = std::function<void(const Vector& x, const RowUpdate& update)>;

/// A 2-norm, and a second sum that was taken in the same pass.
struct NormAndSum {
  double norm = 0;
  double sum = 0;
};

/// The vectors of a residual r = b - A x. `diagonal` is that of A. `magnitudes` holds |A| |x| +
/// |b|, or has no data.
struct ResidualVectors {
  const Vector& r;
  const Vector& b;
  const Vector& x;
  const Vector& diagonal;
  const Vector& magnitudes;
};

/// The totals of MeasureJacobiResidual and of MeasureEquilibratedResidual.
struct ScaledResidualSums {
  Sums<4> jacobi;
  Sums<4> equilibrated;
};

struct LoadedMatrix;
struct Projection;

class Space : public Interface {
public:
  /// Returns the number of items that this rank holds.
  Index size() const { return size_; }

  /// Declares that the vectors are one rank's part of distributed ones, so that every sum is an
  /// allreduce. Null means that they are not distributed.
  void set_partition(std::shared_ptr<const Partition> partition) {
    partition_ = std::move(partition);
  }
  const std::shared_ptr<const Partition>& partition() const { return partition_; }
  /// The plans of the halo exchanges of the matrices that the space loads, and of their
  /// preconditioners.
  IndexMapCache& index_maps() { return index_maps_; }
  Index whole_size() const { return partition_ ? partition_->total() : size_; }
  Index first_item() const { return partition_ ? partition_->own().first : 0; }

  /// Replaces this rank's shares of some sums by their totals over all ranks.
  void add_shares(std::span<double> shares) const {
    if (partition_) {
      partition_->comm->sum(shares);
    }
  }
  double total_of(double share) const {
    add_shares({&share, 1});
    return share;
  }

  /// Returns the largest of the ranks' numbers.
  double largest_of(double own) const { return partition_ ? partition_->comm->largest(own) : own; }

  /// Meets the other ranks after a check that only some may have failed, so that their message is
  /// the one given.
  void agree() const { add_shares({}); }

  /// Returns the machine epsilon of the number type.
  double epsilon() const { return epsilon_; }
  Index item_bytes() const { return item_bytes_; }
  bool is_single() const { return item_bytes_ == sizeof(float); }
  Memory memory() const { return memory_; }

  /// Waits for all work on the back end, and throws if any has failed.
  virtual void wait() = 0;
  /// Null unless the back end has joined other ranks.
  virtual DeviceComm* device_comm() const = 0;

  /// Another space on the same back end, for floats or doubles. It has no partition.
  virtual std::unique_ptr<Space> sibling(Index size, bool single_precision) = 0;

  /// Returns the primitives for one set-up of a preconditioner.
  virtual std::unique_ptr<SparseAlgebra> make_sparse_algebra() = 0;
  /// Returns the primitives for dense factorisations, which must not outlive the back end.
  virtual std::shared_ptr<DenseAlgebra> make_dense_algebra() = 0;

  /// Stops the back end from recording iterations, so that they may wait for the device.
  virtual void go_step_by_step() = 0;

  /// Loads a matrix of any shape from back-end memory, with its entries rounded to the number type.
  /// The product takes multi-vectors too.
  virtual FusedProduct load_csr(const CsrMatrix& matrix) = 0;
  /// Loads a rank's part of a distributed one, whose product is collective and takes only vectors.
  virtual FusedProduct load_coupled(const CsrMatrix& block, const Couplings& couplings) = 0;

  /// Adapts a square operator that works in float, or else in double, to this space's vectors.
  virtual VectorMap adapted(VectorMap inner, bool inner_is_single) = 0;

  /// Uninitialised.
  Vector allocate() { return allocate_bytes(size_ * item_bytes_); }
  Vector allocate_columns(Index pitch) { return allocate_bytes(size_ * pitch * item_bytes_); }
  virtual Vector allocate_bytes(Index bytes) = 0;
  virtual void upload_bytes(const void* host, void* target, Index bytes) = 0;
  virtual void download_bytes(const void* source, void* host, Index bytes) = 0;

  /// Returns a copy of any host array in back-end memory.
  template <class Item>
  Vector copy_of(const std::vector<Item>& items) {
    const auto bytes = static_cast<Index>(items.size() * sizeof(Item));
    Vector copy = allocate_bytes(bytes);
    upload_bytes(items.data(), copy.data(), bytes);
    return copy;
  }

  /// These copy to and from the host. write() starts at item `first`.
  virtual std::vector<double> read(const Vector& source) = 0;
  virtual void write(std::span<const double> items, Vector& target, Index first) = 0;
  /// Returns the nearest number of the number type.
  virtual double rounded(double value) const = 0;

  /// Returns a new vector with these items.
  Vector make(std::span<const double> items) {
    Vector made = allocate_bytes(std::ssize(items) * item_bytes_);
    write(items, made, 0);
    return made;
  }

  virtual void fill(Vector& target, double value) = 0;
  virtual void randomize(Vector& target, Index seed) = 0;

  /// Sets the target to the sum of one or more terms. Only the first two may be of the target
  /// itself.
  virtual void combine(Vector& target, std::span<const Term> terms) = 0;
  void assign(Vector& target, std::initializer_list<Term> terms) { combine(target, terms); }
  void copy(const Vector& source, Vector& target) { assign(target, {{1, source}}); }

  /// Sets products[k] = x'others[k], with one wait for all.
  virtual void dots(const Vector& x, std::span<const Vector> others, double* products) = 0;
  double dot(const Vector& x, const Vector& y) {
    double product = 0;
    dots(x, {&y, 1}, &product);
    return product;
  }

  /// Returns the 2-norm, without overflow or underflow on the way. It is not finite if an item is
  /// not.
  virtual double norm(const Vector& x) = 0;
  virtual MoveSums compare(const Vector& old_x, const Vector& old_g, const Vector& x,
                           const Vector& g) = 0;

  /// Returns ||b|| and ||x||_1.
  virtual NormAndSum measure_inputs(const Vector& b, const Vector& x) = 0;
  /// Returns ||r|| and x'Ax/2 - b'x, given that r = b - A x.
  virtual NormAndSum measure_residual(const Vector& r, const Vector& x, const Vector& b) = 0;
  /// Returns the totals of MeasureDiagonal and of MeasureRowSums.
  virtual Sums<4> measure_diagonal(const Vector& diagonal) = 0;
  virtual Sums<4> measure_row_sums(const Vector& row_sums, const Vector& diagonal,
                                   double zero_share) = 0;

  /// Each of these runs the passes of a like name in common/scaled_residual.hpp. The first
  /// multiplies the terms in the units of x by `x_factor`, and the others by `root_factor`.
  virtual ScaledResidualSums measure_scaled_residual(const ResidualVectors& vectors,
                                                     double x_factor, double root_factor) = 0;
  virtual NormAndSum drop_solved_rows(const Vector& r, const Vector& b, const Vector& diagonal,
                                      double factor, Vector& target) = 0;
  virtual double largest_quotient(const Vector& a, const Vector& b) = 0;

  /// Applies a projection in place, without waiting for it. Over ranks it is collective, even in a
  /// space that has no partition.
  virtual void project(const Projection& projection, Vector& vector) = 0;

  /// Returns the reciprocals of a vector that belongs to the space `origin`, or ones if it has no
  /// data.
  virtual Vector reciprocals(const Vector& source, const Space& origin) = 0;

  /// Returns a copy, in the number type, of doubles in back-end memory.
  virtual Vector narrowed(const double* items) = 0;

  /// Sets x += y, in the number type's own arithmetic.
  virtual void add_to(const Vector& y, Vector& x) = 0;
  /// Sets x = weight d b, for vectors or for multi-vectors.
  virtual void relax_from_zero(double weight, const Vector& d, const Vector& b, Vector& x,
                               Index pitch) = 0;
  /// Applies an update to the product A x, which is in its y.
  virtual void update_in_place(const Vector& x, const RowUpdate& update) = 0;

  /// Runs up to 30 Lanczos iterations on D^-1 A from a fixed random start, with one wait for all.
  /// Returns v'Dv and v'Av of each Lanczos vector v, which is not normalised.
  virtual std::vector<double> lanczos_sums(const FusedProduct& matrix,
                                           const Vector& inverse_diagonal, Index iterations) = 0;

  /// These work item by item. Each runs the pass of a like name in common/space_passes.hpp.
  virtual void multiply(const Vector& a, const Vector& b, Vector& target) = 0;
  virtual void invert_safely(Vector& diagonal) = 0;
  virtual double apply_proximal(Vector& x, double t, const LoadedPenalty& penalty) = 0;
  virtual double projected_gradient_norm(const Vector& x, const Vector& g,
                                         const LoadedPenalty& penalty) = 0;

  /// Runs a formula's program on x and v. Returns its number, and sets its vector if it has one.
  virtual double evaluate(const LoadedProgram& program, const Vector& x, const Vector& v,
                          Vector& output) = 0;

  /// Runs a model's program for each item of `residuals`, as in EvaluateModel.
  virtual void evaluate_model(const ModelRun& run, Vector& residuals, Vector& jacobian) = 0;

  /// Throws DeviceError if work that a callback put on the device has failed to start.
  virtual void check_callers_work() {}

protected:
  Space(Index size, Index item_bytes, double epsilon, Memory memory)
      : size_(size), item_bytes_(item_bytes), epsilon_(epsilon), memory_(memory) {}

private:
  Index size_;
  Index item_bytes_;
  double epsilon_;
  Memory memory_;
  std::shared_ptr<const Partition> partition_;
  IndexMapCache index_maps_;
};

/// A Space whose number type is known, so that it can exchange arrays with the caller.
template <class T>
class ArraySpace : public Space {
public:
  /// Checks and loads a symmetric matrix. If `earlier` is given, that matrix is overwritten, so
  /// that its layout and memory are reused.
  virtual LoadedMatrix load(const Matrix<T>& matrix, const LoadedMatrix* earlier) = 0;
  virtual std::unique_ptr<RectangularOperator<T>> load_rectangular(const Matrix<T>& matrix) = 0;
  /// Returns the matrix itself, or a copy, in host memory.
  virtual Matrix<T> on_host(const Matrix<T>& matrix) = 0;
  /// Returns the number of host threads that are worth using on the matrix.
  virtual int host_threads(const Matrix<T>& matrix) const = 0;
  /// Another space on the same back end.
  virtual std::unique_ptr<ArraySpace> resized(Index size) = 0;

  /// Throws InvalidInput unless the array is where it is said to be. `name` is for the message.
  virtual void check_placement(VectorView<const T> /*view*/, std::string_view /*name*/) const {}

  /// Copy from and to an array of the caller's. Any failure shows before that is written to.
  virtual void copy_in(VectorView<const T> view, Vector& target) = 0;
  virtual void copy_out(const Vector& source, VectorView<T> view) = 0;

  /// Returns a checked copy of the caller's array.
  Vector take(VectorView<const T> view, std::string_view name) {
    check_placement(view, name);
    Vector copy = allocate();
    copy_in(view, copy);
    return copy;
  }

  /// Returns the caller's array itself if the back end can work on it in place. Otherwise it is
  /// copied to `storage`, which is allocated on first use.
  Vector stage(VectorView<const T> view, Vector& storage) {
    if (view.memory() == memory() && view.stride() == 1) {
      return Vector::borrow(view.data());
    }
    storage = storage.data() != nullptr ? storage : allocate();
    copy_in(view, storage);
    return storage;
  }

protected:
  using Space::Space;
};

/// Returns the product with a diagonal matrix, which shares its entries with `diagonal`.
inline VectorMap diagonal_map(Space& space, const Vector& diagonal) {
  return [&space, diagonal](const Vector& x, Vector& y) { space.multiply(diagonal, x, y); };
}

/// Calls work() and waits for the back end, so that nothing on the caller's arrays is left running
/// even after an exception.
void run_and_wait(Space& space, const std::function<void()>& work);

/// Returns the norm, or throws InvalidInput naming the item that is not finite.
double checked_norm(Space& space, const Vector& vector, std::string_view name);

}  // namespace thalweg::detail
