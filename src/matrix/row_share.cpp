#include "matrix/row_share.hpp"

#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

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

}  // namespace thalweg::detail

namespace thalweg {
namespace {

/// Returns the first row of block `part`, which may be the one after the last block.
Index boundary_of(const RowShare& share, Index part, Index rows) {
  if (share.part < 0 || share.part >= share.parts || share.granule < 1) {
    throw InvalidInput("a share of rows needs 0 <= part < parts, and a granule of at least 1");
  }
  if (rows < 0) {
    throw InvalidInput("the number of rows to share is negative");
  }
  // The sums and products are arranged so that none can overflow.
  const Index granules = rows / share.granule + (rows % share.granule != 0 ? 1 : 0);
  const Index before = granules / share.parts * part + granules % share.parts * part / share.parts;
  return before < granules ? before * share.granule : rows;
}

}  // namespace

Index RowShare::first(Index rows) const { return boundary_of(*this, part, rows); }
Index RowShare::end(Index rows) const { return boundary_of(*this, Index{part} + 1, rows); }

Matrix<double> select_rows(const Matrix<double>& matrix, const RowShare& share) {
  detail::check_readable(matrix, "selecting rows");
  const detail::Range rows{share.first(matrix.rows()), share.end(matrix.rows())};
  detail::EntrySieve own({}, rows.size(), false);
  const bool is_triangle = matrix.triangle() != Triangle::full;
  detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
    own.add(i - rows.first, j, value);
    if (is_triangle && i != j) {
      own.add(j - rows.first, i, value);
    }
  });
  return std::move(own).to_matrix(rows.size(), matrix.columns(), Triangle::full);
}

}  // namespace thalweg
