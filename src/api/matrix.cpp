#include "thalweg/matrix.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "api/argument_checks.hpp"
#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"
#include "thalweg/single_precision.hpp"

namespace thalweg {
namespace {

template <class Form>
concept HasTriangle = requires(Form form) { form.triangle; };

/// Rounded values, and the matrix whose index arrays go with them.
struct RoundedValues {
  Matrix<double> source;
  std::vector<float> values;
};

Csr<float> with_values(const Csr<double>& a, std::span<const float> values) {
  return {a.rows, a.columns, a.row_offsets, a.column_indices, values, a.triangle, a.base};
}

Coo<float> with_values(const Coo<double>& a, std::span<const float> values) {
  return {a.rows, a.columns, a.row_indices, a.column_indices, values, a.triangle, a.base};
}

Dense<float> with_values(const Dense<double>& a, std::span<const float> values) {
  return {a.rows, a.columns, values, a.layout, a.leading_dimension, a.triangle};
}

}  // namespace

template <Real T>
Triangle Matrix<T>::triangle() const {
  return std::visit(
      []<class Form>(const Form& form) {
        if constexpr (HasTriangle<Form>) {
          return form.triangle;
        } else {
          return Triangle::full;
        }
      },
      form_);
}

template <Real T>
Matrix<T> Matrix<T>::with_triangle(Triangle triangle) const {
  Matrix result = *this;
  std::visit(
      [&]<class Form>(Form& form) {
        if constexpr (HasTriangle<Form>) {
          form.triangle = triangle;
        } else {
          throw InvalidInput("a matrix-free operator has no triangle to choose");
        }
      },
      result.form_);
  return result;
}

template class Matrix<float>;
template class Matrix<double>;

Matrix<float> to_single(const Matrix<double>& matrix) {
  detail::check_readable(matrix, "rounding to single precision");
  detail::for_each_entry(matrix, [](Index i, Index j, double value) {
    if (std::isfinite(value) && std::isinf(static_cast<float>(value))) {
      throw InvalidInput(fmt::format("the matrix entry in {} is {}, too large for single precision",
                                     detail::describe_place(i, j), value));
    }
  });
  return to_single(Stack<double>{1, matrix}).members;
}

Stack<float> to_single(const Stack<double>& stack) {
  const Matrix<double>& matrix = stack.members;
  if (matrix.memory() != Memory::host ||
      std::holds_alternative<MatrixFree<double>>(matrix.form())) {
    throw InvalidInput("rounding to single precision needs stored matrices in host memory");
  }
  if (stack.count < 0) {
    throw InvalidInput(fmt::format("the stack has {} members", stack.count));
  }
  return std::visit(
      [&]<class Form>(const Form& form) -> Stack<float> {
        if constexpr (HasTriangle<Form>) {
          const auto owner = std::make_shared<const RoundedValues>(
              RoundedValues{matrix, {form.values.begin(), form.values.end()}});
          return {stack.count, {with_values(form, owner->values), owner}};
        } else {
          return {};  // Refused above.
        }
      },
      matrix.form());
}

Matrix<double> symmetric_part(const Matrix<double>& matrix) {
  detail::check_readable(matrix, "taking the symmetric part");
  detail::check_square(matrix, "the matrix");
  if (matrix.triangle() != Triangle::full) {
    return matrix;
  }
  const Index size = matrix.rows();
  if (std::holds_alternative<Dense<double>>(matrix.form())) {
    std::vector<double> values(size * size);
    detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
      values[i * size + j] += value / 2;
      values[j * size + i] += value / 2;
    });
    return detail::owning_dense(size, size, std::move(values), Layout::row_major);
  }
  std::vector<std::int32_t> rows;
  std::vector<std::int32_t> columns;
  std::vector<double> values;
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
    rows.push_back(static_cast<std::int32_t>(std::max(i, j)));
    columns.push_back(static_cast<std::int32_t>(std::min(i, j)));
    values.push_back(i == j ? value : value / 2);
  });
  const Coo<double> lower{size, size, rows, columns, values, Triangle::lower};
  return detail::gather_sorted_rows<double>(lower, detail::Part::as_stored,
                                            detail::cpu::useful_threads(std::ssize(values), 0));
}

}  // namespace thalweg
