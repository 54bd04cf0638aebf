#include "thalweg/inspect.hpp"

#include <cmath>

#include "base/compensated.hpp"
#include "base/threads.hpp"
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

}  // namespace thalweg
