#include "thalweg/inspect.hpp"

#include <cmath>

#include "api/argument_checks.hpp"
#include "api/devices.hpp"
#include "base/compensated.hpp"
#include "base/memory.hpp"
#include "base/threads.hpp"
#include "io/column_names.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/symmetry.hpp"
#include "matrix/validate.hpp"

namespace thalweg {
namespace {

/// `form` is that of `matrix`, which has no repeated entries.
template <class Form>
Inspection describe(const Matrix<double>& matrix, const Form& form, int threads) {
  Inspection facts{.rows = form.rows, .columns = form.columns};
  const bool mirrored = form.triangle != Triangle::full;
  Index positive_diagonal_entries = 0;
  double rounding = 0;
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
    const int copies = mirrored && i != j ? 2 : 1;
    facts.nonzeros += value != 0 ? copies : 0;
    facts.non_finite += std::isfinite(value) ? 0 : copies;
    detail::add_exactly(facts.sum, rounding, copies * value);
    positive_diagonal_entries += i == j && value > 0 ? 1 : 0;
  });
  facts.sum += std::isfinite(rounding) ? rounding : 0;
  if (form.rows == form.columns) {
    facts.positive_diagonal = positive_diagonal_entries == form.rows;
    facts.symmetric =
        mirrored || !detail::find_asymmetry(form, detail::symmetry_tolerance<double>, threads);
  }
  return facts;
}

}  // namespace

Inspection inspect(const Matrix<double>& matrix) {
  detail::check_readable(matrix, "inspect");
  const int threads = detail::cpu::useful_threads(detail::product_entries(matrix), 0);
  if (const auto* const dense = std::get_if<Dense<double>>(&matrix.form())) {
    return describe(matrix, *dense, threads);
  }
  const Matrix<double> sorted = detail::with_sorted_rows(matrix, threads);
  return describe(sorted, std::get<Csr<double>>(sorted.form()), threads);
}

void validate_shape(const Matrix<double>& matrix, bool is_row_block) {
  detail::check_shape(matrix, !is_row_block);
}

void validate_shape(const Matrix<float>& matrix, bool is_row_block) {
  detail::check_shape(matrix, !is_row_block);
}

std::vector<double> to_dense(const Matrix<double>& matrix, Layout layout) {
  detail::check_readable(matrix, "to_dense");
  const Index row_stride = layout == Layout::row_major ? matrix.columns() : 1;
  const Index column_stride = layout == Layout::row_major ? 1 : matrix.rows();
  const bool is_triangle = matrix.triangle() != Triangle::full;
  // A size that would overflow is capped, which still exceeds any memory.
  const double bytes =
      static_cast<double>(matrix.rows()) * static_cast<double>(matrix.columns()) * sizeof(double);
  detail::cpu::require_memory("a dense copy of the matrix",
                              static_cast<std::size_t>(std::min(bytes, 0x1p63)));
  std::vector<double> entries(matrix.rows() * matrix.columns());
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
    double& entry = entries[i * row_stride + j * column_stride];
    // Adding to zero would lose the sign of -0.
    entry = entry == 0 ? value : entry + value;
    if (is_triangle) {
      entries[j * row_stride + i * column_stride] = entry;
    }
  });
  return entries;
}

std::vector<double> to_host(VectorView<const double> vector, Device device) {
  const Device holder =
      detail::choose_device(
          device, {.on_device = vector.memory() == Memory::device, .host_functions = true})
          .device;
  detail::check_vector(vector, "the vector", vector.size(), holder);
  std::vector<double> items;
  detail::with_space<double>({.size = vector.size()}, {holder}, [&](auto& space) {
    items = space.read(space.take(vector, "the vector"));
  });
  return items;
}

std::map<std::string, const Column*> columns_used(std::string_view text, const Table& table,
                                                  const std::vector<std::string>& parameters) {
  auto columns = detail::columns_in_formula(table, text, parameters);
  const std::set<std::string> names = detail::names_in_text(text);
  std::erase_if(columns, [&](const auto& column) { return !names.contains(column.first); });
  return columns;
}

}  // namespace thalweg
