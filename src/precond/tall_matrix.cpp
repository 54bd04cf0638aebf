#include "precond/tall_matrix.hpp"

#include <fmt/core.h>

#include <cmath>

#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

cpu::Buffer<double> tall_items_of(const Matrix<double>& given, Index rows, std::string_view name) {
  check_readable(given, fmt::format("a {}", name));
  const Index width = given.columns();
  if (given.rows() != rows || width < 1 || width > most_tall_columns) {
    throw InvalidInput(fmt::format(
        "the {} is {} x {}, but must have the matrix's {} rows, and from 1 to {} columns", name,
        given.rows(), width, rows, most_tall_columns));
  }
  auto items = cpu::Buffer<double>::zeroed(rows * width);
  const Matrix<double> whole =
      given.triangle() == Triangle::full ? given : gather_sorted_rows(given, Part::whole, 1);
  for_each_entry(whole, [&](Index i, Index c, double value) { items[i * width + c] += value; });
  for (Index k = 0; k < items.size(); ++k) {
    if (!std::isfinite(items[k])) {
      throw InvalidInput(fmt::format("the {} holds {} in {}", name, items[k],
                                     describe_place(k / width, k % width)));
    }
  }
  return items;
}

TallMatrix tall_copy_of(const Matrix<double>& given, Index rows, std::string_view name) {
  auto items = std::make_shared<const cpu::Buffer<double>>(tall_items_of(given, rows, name));
  return {static_cast<int>(given.columns()), std::move(items)};
}

}  // namespace thalweg::detail
