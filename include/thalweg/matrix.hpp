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

/// What the arrays hold: the whole matrix, or one triangle (with the diagonal) of a symmetric one.
/// A sparse triangle must have no entry on the other side. The other side of a dense one is never
/// read.
enum class Triangle { full, lower, upper };

/// Compressed sparse rows. Columns may come in any order, and repeated entries add up.
template <Real T>
struct Csr {
  Index rows = 0;
  Index columns = 0;
  /// rows + 1 positions in the two arrays below.
  IndexView row_offsets{};
  IndexView column_indices{};
  std::span<const T> values{};
  Triangle triangle = Triangle::full;
  /// What the first row, column and position are called: 0 as in C, or 1 as in Fortran.
  int base = 0;
  Memory memory = Memory::host;
};

/// A list of entries in any order. Repeated entries add up.
template <Real T>
struct Coo {
  Index rows = 0;
  Index columns = 0;
  IndexView row_indices{};
  IndexView column_indices{};
  std::span<const T> values{};
  Triangle triangle = Triangle::full;
  /// What the first row and column are called: 0 or 1.
  int base = 0;
  Memory memory = Memory::host;
};

enum class Layout { row_major, column_major };

/// A dense array. It is used in place, never copied on the device that it lives on.
template <Real T>
struct Dense {
  Index rows = 0;
  Index columns = 0;
  std::span<const T> values{};
  Layout layout = Layout::row_major;
  /// Items from the start of one row (or column, if column-major) to the next; 0 means no gap.
  Index leading_dimension = 0;
  Triangle triangle = Triangle::full;
  Memory memory = Memory::host;
};

/// A matrix known only by its product with a vector.
template <Real T>
struct MatrixFree {
  Index rows = 0;
  Index columns = 0;
  /// Sets every item of y to that of A x. With Memory::device the spans are device memory and the
  /// work must be put on `stream`. An exception thrown here reaches the solver's caller.
  std::function<void(std::span<const T> x, std::span<T> y, Stream stream)> apply{};
  /// Optional; it makes Jacobi scaling possible.
  std::span<const T> diagonal{};
  Memory memory = Memory::host;
  /// With Memory::device, a promise that `apply` does nothing but enqueue the same work on the
  /// stream that it is given. Its calls are then recorded in a CUDA graph and replayed, perhaps
  /// past the last step, and the host need not wait after each step.
  bool capturable = false;
  /// Sets x to A'y, as `apply` does its product. Least squares needs it.
  std::function<void(std::span<const T> y, std::span<T> x, Stream stream)> apply_transposed{};
};

/// A matrix in any of the forms above, each of which converts to it. Copies are cheap.
///
/// One made from a form refers to the caller's arrays. One that the library returns keeps its own
/// arrays alive.
template <Real T = double>
class Matrix {
public:
  using Form = std::variant<Csr<T>, Coo<T>, Dense<T>, MatrixFree<T>>;

  Matrix() = default;

  /// `owner`, if given, is held for as long as any copy of the matrix exists.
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

  /// What the arrays hold; Triangle::full for a matrix-free operator.
  Triangle triangle() const;

  /// The same arrays, taken as the given triangle of a symmetric matrix.
  Matrix with_triangle(Triangle triangle) const;

private:
  Form form_;
  std::shared_ptr<const void> owner_;
};

extern template class Matrix<float>;
extern template class Matrix<double>;

/// A host matrix with its values rounded to float. Index arrays are shared with `matrix`.
/// Throws InvalidInput if a value is too large for float.
Matrix<float> to_single(const Matrix<double>& matrix);

/// (A + A') / 2 of a square host matrix. It has the same quadratic form x'Ax, and is symmetric.
Matrix<double> symmetric_part(const Matrix<double>& matrix);

}  // namespace thalweg
