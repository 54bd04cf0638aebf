#include "matrix/row_share.hpp"

#include "cpu/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail {

Matrix<double> EntrySieve::to_matrix(Index row_count, Index column_count, Triangle triangle) const {
  return gather_sorted_rows<double>(
      Coo<double>{row_count, column_count, rows, columns, values, triangle}, Part::as_stored,
      cpu::useful_threads(std::ssize(values), 0));
}

Matrix<double> rows_of(const Matrix<double>& matrix, Range rows) {
  EntrySieve own({}, rows.size(), false);
  const bool is_triangle = matrix.triangle() != Triangle::full;
  for_each_entry(matrix, [&](Index i, Index j, double value) {
    own.add(i - rows.first, j, value);
    if (is_triangle && i != j) {
      own.add(j - rows.first, i, value);
    }
  });
  return own.to_matrix(rows.size(), matrix.columns(), Triangle::full);
}

}  // namespace thalweg::detail
