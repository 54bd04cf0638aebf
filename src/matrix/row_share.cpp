#include "matrix/row_share.hpp"

#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail {

Matrix<double> EntrySieve::to_matrix(Index row_count, Index column_count, Triangle triangle) && {
  const int threads = cpu::useful_threads(std::ssize(values), 0);
  if (!std::ranges::is_sorted(rows)) {
    return gather_sorted_rows<double>(
        Coo<double>{row_count, column_count, rows, columns, values, triangle}, Part::as_stored,
        threads);
  }
  // Entries that came row by row are where they belong already.
  CsrArrays<double> arrays{{}, std::move(columns), std::move(values)};
  arrays.offsets.resize(row_count + 1);
  cpu::for_each_share(row_count + 1, threads, [&](Range own) {
    auto next = std::ranges::lower_bound(rows, own.first);
    for (Index i = own.first; i < own.end; ++i) {
      next = std::find_if(next, rows.end(), [&](Index row) { return row >= i; });
      arrays.offsets[i] = next - rows.begin();
    }
  });
  return with_sorted_rows(owning_csr(column_count, std::move(arrays), triangle), threads);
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
  return std::move(own).to_matrix(rows.size(), matrix.columns(), Triangle::full);
}

}  // namespace thalweg::detail
