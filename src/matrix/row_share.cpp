#include "matrix/row_share.hpp"

#include "base/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

void EntrySieve::reserve(Index entries) {
  rows.reserve(entries);
  columns.reserve(entries);
  values.reserve(entries);
}

Matrix<double> EntrySieve::to_coo(Index row_count, Index column_count, Triangle triangle) && {
  const auto owner = std::make_shared<const EntrySieve>(std::move(*this));
  return {
      Coo<double>{row_count, column_count, owner->rows, owner->columns, owner->values, triangle},
      owner};
}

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
  const bool is_triangle = matrix.triangle() != Triangle::full;
  auto arrays = detail::bucket_by_row<double>(rows.size(), 1, [&](const auto& visit) {
    detail::for_each_entry(matrix, [&](Index i, Index j, double value) {
      if (rows.contains(i)) {
        visit(i - rows.first, j, value);
      }
      if (is_triangle && i != j && rows.contains(j)) {
        visit(j - rows.first, i, value);
      }
    });
  });
  const int threads = detail::cpu::useful_threads(std::ssize(arrays.values), 0);
  const bool has_repeats = detail::sort_each_row(arrays, threads);
  const Matrix<double> own =
      detail::owning_csr(matrix.columns(), std::move(arrays), Triangle::full);
  return has_repeats ? detail::gather_sorted_rows(own, detail::Part::as_stored, threads) : own;
}

}  // namespace thalweg
