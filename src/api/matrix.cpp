#include "thalweg/matrix.hpp"

#include <fmt/core.h>

#include <cmath>
#include <vector>

#include "matrix/entries.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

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
  return std::visit(
      [&]<class Form>(const Form& form) -> Matrix<float> {
        if constexpr (HasTriangle<Form>) {
          const auto owner = std::make_shared<const RoundedValues>(
              RoundedValues{matrix, {form.values.begin(), form.values.end()}});
          return {with_values(form, owner->values), owner};
        } else {
          return {};  // Refused above.
        }
      },
      matrix.form());
}

}  // namespace thalweg
