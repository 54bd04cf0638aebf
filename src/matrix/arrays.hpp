// The arrays that a matrix refers to, whatever its form and wherever they are.
#pragma once

#include <variant>

namespace thalweg::detail {

/// Calls visit(name, view) for each array of a Matrix::Form. A view is an IndexView or a span, and
/// can be changed unless the form is const.
template <class Form, class Visit>
void for_each_array(Form& form, const Visit& visit) {
  std::visit(
      [&](auto& any) {
        if constexpr (requires { any.row_offsets; }) {
          visit("row_offsets", any.row_offsets);
        }
        if constexpr (requires { any.row_indices; }) {
          visit("row_indices", any.row_indices);
        }
        if constexpr (requires { any.column_indices; }) {
          visit("column_indices", any.column_indices);
        }
        if constexpr (requires { any.values; }) {
          visit("values", any.values);
        } else {
          visit("diagonal", any.diagonal);
        }
      },
      form);
}

}  // namespace thalweg::detail
