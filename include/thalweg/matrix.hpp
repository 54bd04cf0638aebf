// The forms in which a matrix can be given.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <variant>

#include "thalweg/device.hpp"
#include "thalweg/views.hpp"

namespace thalweg {

/// The part of a matrix that its arrays store: all of it, or one triangle (with the diagonal) of a
/// symmetric matrix. A sparse triangle must have no entry on the other side of the diagonal. The
/// other side of a dense triangle is never read.
enum class Triangle { full, lower, upper };

/// A view of a matrix in compressed sparse row (CSR) format. The columns of a row may come in any
/// order, and duplicate entries are summed.
template <Real T>
struct Csr {
  Index rows = 0;
  Index columns = 0;
  /// The position in `column_indices` and `values` at which each row begins, followed by the
  /// position at which the last row ends.
  IndexView row_offsets{};
  IndexView column_indices{};
  std::span<const T> values{};
  Triangle triangle = Triangle::full;
  /// The index base of offsets and column indices: 0 as in C, or 1 as in Fortran.
  int base = 0;
  Memory memory = Memory::host;
};

/// A view of a matrix in coordinate (COO) format. The entries may come in any order, and duplicates
/// are summed.
template <Real T>
struct Coo {
  Index rows = 0;
  Index columns = 0;
  IndexView row_indices{};
  IndexView column_indices{};
  std::span<const T> values{};
  Triangle triangle = Triangle::full;
  /// The index base of rows and columns: 0 or 1.
  int base = 0;
  Memory memory = Memory::host;
};

enum class Layout { row_major, column_major };

/// A view of a dense matrix. On the device where it lives, products in its own precision read it in
/// place, without a copy.
template <Real T>
struct Dense {
  Index rows = 0;
  Index columns = 0;
  std::span<const T> values{};
  Layout layout = Layout::row_major;
  /// The number of elements from the start of one row (or column, if column-major) to the start of
  /// the next. Zero means that there is no padding.
  Index leading_dimension = 0;
  Triangle triangle = Triangle::full;
  Memory memory = Memory::host;
};

/// A matrix-free operator: a matrix that is known only by its product with a vector.
template <Real T>
struct MatrixFree {
  Index rows = 0;
  Index columns = 0;
  /// Computes y = A x, overwriting every entry of y. With Memory::device the spans are in device
  /// memory, and the work must be enqueued on `stream`. An exception thrown here propagates to the
  /// solver's caller.
  std::function<void(std::span<const T> x, std::span<T> y, Stream stream)> apply{};
  /// The diagonal of A. It is optional, but the Jacobi preconditioner needs it.
  std::span<const T> diagonal{};
  Memory memory = Memory::host;
  /// With Memory::device, setting this promises that `apply` does nothing but enqueue the same work
  /// on the given stream at every call. The calls are then captured in a CUDA graph and replayed,
  /// so the host need not synchronise after each iteration. The replay may run past the last
  /// iteration.
  bool capturable = false;
  /// Computes x = A'y, under the same rules as `apply`. Only least squares needs it.
  std::function<void(std::span<const T> y, std::span<T> x, Stream stream)> apply_transposed{};
};

/// A matrix in any of the forms above, each of which converts to it implicitly. Copies are cheap,
/// because they share the arrays.
///
/// A Matrix made from a form is a view of the caller's arrays. A Matrix that the library returns
/// owns its arrays.
template <Real T = double>
class Matrix {
public:
  using Form = std::variant<Csr<T>, Coo<T>, Dense<T>, MatrixFree<T>>;

  Matrix() = default;

  /// Wraps `form`. If `owner` is given, it is kept alive as long as any copy of the matrix exists.
  template <std::convertible_to<Form> AnyForm>
  Matrix(AnyForm form, std::shared_ptr<const void> owner = {})
      : form_(std::move(form)), owner_(std::move(owner)) {}

  Index rows() const {
    return std::visit([](const auto& form) { return form.rows; }, form_);
  }
  Index columns() const {
    return std::visit([](const auto& form) { return form.columns; }, form_);
  }
  Memory memory() const {
    return std::visit([](const auto& form) { return form.memory; }, form_);
  }
  const Form& form() const { return form_; }

  /// Returns the part of the matrix that is stored, or Triangle::full for a matrix-free operator.
  Triangle triangle() const;

  /// Returns a matrix that interprets the same arrays as the given triangle of a symmetric matrix.
  Matrix with_triangle(Triangle triangle) const;

private:
  Form form_;
  std::shared_ptr<const void> owner_;
};

extern template class Matrix<float>;
extern template class Matrix<double>;

/// Returns a host matrix with its values rounded to float. It shares the index arrays of `matrix`.
/// Throws InvalidInput if a value is too large for float.
Matrix<float> to_single(const Matrix<double>& matrix);

/// Returns (A + A') / 2 for a square host matrix A. The result is symmetric, and has the same
/// quadratic form x'Ax.
Matrix<double> symmetric_part(const Matrix<double>& matrix);

}  // namespace thalweg
