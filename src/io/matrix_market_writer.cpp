#include "io/array_output.hpp"
#include "io/matrix_market.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/symmetry.hpp"

namespace thalweg::detail {
namespace {

void write_array(OutputFile& file, const Dense<double>& matrix) {
  const bool symmetric = matrix.triangle != Triangle::full;
  file.write(market_array_header(matrix.rows, matrix.columns, symmetric));
  for (Index j = 0; j < matrix.columns; ++j) {
    for (Index i = symmetric ? j : 0; i < matrix.rows; ++i) {
      write_line(file, "{}", entry_at(matrix, i, j));
    }
  }
}

void write_coordinates(OutputFile& file, const Matrix<double>& matrix) {
  const Matrix<double> sorted = with_sorted_rows(matrix, 1);
  const auto& csr = std::get<Csr<double>>(sorted.form());
  const bool full = csr.triangle == Triangle::full;
  const bool symmetric = !full || (csr.rows == csr.columns && !find_asymmetry(csr, 0, 1));
  const auto is_written = [&](Index i, Index j) { return !full || !symmetric || j <= i; };

  Index entries = 0;
  for_each_entry(sorted, [&](Index i, Index j, double /*value*/) { entries += is_written(i, j); });
  write_line(file, "%%MatrixMarket matrix coordinate real {}", symmetric ? "symmetric" : "general");
  write_line(file, "{} {} {}", csr.rows, csr.columns, entries);
  for_each_entry(sorted, [&](Index i, Index j, double value) {
    if (csr.triangle == Triangle::upper) {
      std::swap(i, j);
    }
    if (is_written(i, j)) {
      write_line(file, "{} {} {}", i + 1, j + 1, value);
    }
  });
}

}  // namespace

std::string market_array_header(Index rows, Index columns, bool is_symmetric) {
  return fmt::format("%%MatrixMarket matrix array real {}\n{} {}\n",
                     is_symmetric ? "symmetric" : "general", rows, columns);
}

void write_matrix_market(OutputFile& file, const Matrix<double>& matrix) {
  if (const auto* const dense = std::get_if<Dense<double>>(&matrix.form())) {
    write_array(file, *dense);
  } else {
    write_coordinates(file, matrix);
  }
}

}  // namespace thalweg::detail
