#include "distributed/remote_rows.hpp"

#include <bit>
#include <tuple>

#include "distributed/couplings.hpp"

namespace thalweg::detail {
namespace {

CsrMatrix matrix_of(Index rows, Index columns, Index entries, const SharedArray<Index>& offsets,
                    const SharedArray<std::int32_t>& indices, const SharedArray<double>& values) {
  const auto arrays = std::tuple(offsets, indices, values);
  return {{rows, columns, entries, {offsets.get(), rows + 1}, indices.get(), values.get()},
          std::make_shared<decltype(arrays)>(arrays)};
}

CsrMatrix copy_rows(DistributedAlgebra& algebra, const PickedRows& picked, Index rows,
                    Index columns) {
  if (rows == 0) {
    return algebra.zero_matrix(0, columns);
  }
  const auto offsets = algebra.allocate<Index>(rows + 1);
  algebra.map(rows, MeasurePickedRows{picked, offsets.get()});
  const Index entries = algebra.local().scan(offsets.get(), rows);
  const auto indices = algebra.allocate<std::int32_t>(entries);
  const auto values = algebra.allocate<double>(entries);
  algebra.map(rows, CopyPickedRows{picked, rows, offsets.get(), indices.get(), values.get()});
  return matrix_of(rows, columns, entries, offsets, indices, values);
}

}  // namespace

CsrMatrix upload_rows(DistributedAlgebra& algebra, const EntryLists& rows,
                      const CopyLayout& layout) {
  HostRows local;
  local.columns.reserve(rows.items.size());
  local.values.reserve(rows.items.size());
  // A key holds an entry's column above its position in the row.
  std::vector<std::uint64_t> keys;
  for (Index i = 0; i < rows.count(); ++i) {
    const std::span<const GlobalEntry> row = rows[i];
    keys.clear();
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (const std::int32_t column = layout.column_of(row[k].column); column >= 0) {
        keys.push_back(static_cast<std::uint64_t>(column) << 32U | k);
      }
    }
    std::ranges::sort(keys);
    for (std::size_t k = 0; k < keys.size(); ++k) {
      const double value = row[keys[k] & 0xffffffffU].value;
      if (k > 0 && keys[k] >> 32U == keys[k - 1] >> 32U) {
        local.values.back() += value;
      } else {
        local.add(static_cast<Index>(keys[k] >> 32U), value);
      }
    }
    local.end_row();
  }
  return matrix_of(rows.count(), layout.columns, std::ssize(local.values),
                   algebra.upload(local.offsets), algebra.upload(local.columns),
                   algebra.upload(local.values));
}

std::vector<std::int32_t> boundary_rows_of(DistributedAlgebra& algebra,
                                           const DistributedCsr& matrix) {
  const Index rows = matrix.rows;
  if (rows == 0 || matrix.column_map->ghosts().empty()) {
    return {};
  }
  const auto numbers = algebra.allocate<Index>(rows + 1);
  const auto own_columns = static_cast<std::int32_t>(matrix.column_map->own());
  algebra.map(rows, MarkBoundaryRows{matrix, own_columns, numbers.get()});
  const Index total = algebra.local().scan(numbers.get(), rows);
  const auto list = algebra.allocate<std::int32_t>(total);
  algebra.map(rows, ListMarked{numbers.get(), rows, total, list.get()});
  return algebra.download(list.get(), total);
}

DistributedCsr selected_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                             std::span<const std::int32_t> rows) {
  const auto sources = algebra.upload(rows);
  return {copy_rows(algebra, {matrix, 0, {}, sources.get()}, std::ssize(rows), matrix.columns),
          {},
          matrix.column_map};
}

EntryLists download_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                         std::span<const std::int32_t> rows) {
  if (rows.empty()) {
    return {};
  }
  const CsrMatrix picked = selected_rows(algebra, matrix, rows);
  const std::vector<std::int32_t> columns = algebra.download(picked.indices, picked.entries);
  const std::vector<double> values = algebra.download(picked.values, picked.entries);
  EntryLists copy{
      algebra.download(static_cast<const Index*>(picked.offsets.data()), picked.rows + 1)};
  copy.items.reserve(values.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    copy.items.push_back({matrix.column_map->global_of(columns[k]), values[k]});
  }
  return copy;
}

CsrMatrix with_rows_changed(DistributedAlgebra& algebra, const CsrMatrix& matrix,
                            const RowChanges& changes, const CopyLayout& layout) {
  if (changes.places.empty() && layout.rows == matrix.rows) {
    CsrMatrix same = matrix;
    same.columns = layout.columns;
    return same;
  }
  const auto sources = algebra.allocate<std::int32_t>(layout.rows);
  algebra.map(layout.rows, CountUp{-layout.shift, sources.get()});
  std::vector<std::int32_t> complements(changes.places.size());
  for (std::size_t k = 0; k < complements.size(); ++k) {
    complements[k] = ~static_cast<std::int32_t>(k);
  }
  algebra.scatter(complements, changes.places, sources.get());
  const CsrMatrix changed = upload_rows(algebra, changes.rows, layout);
  return copy_rows(algebra,
                   {matrix, static_cast<std::int32_t>(layout.shift), changed, sources.get()},
                   layout.rows, layout.columns);
}

SharedMap columns_of(DistributedAlgebra& algebra, const EntryLists& rows, const IndexMap& columns) {
  // Neighbouring rows share most of their ghosts, so a small table weeds out most repeats.
  std::vector<Index> seen(std::bit_ceil(std::min<std::size_t>(rows.items.size(), 1U << 14U)), -1);
  const Range own = columns.own_range();
  std::vector<Index> ghosts;
  for (const auto& [column, value] : rows.items) {
    if (!own.contains(column) &&
        std::exchange(seen[column & (seen.size() - 1)], column) != column) {
      ghosts.push_back(column);
    }
  }
  return algebra.map_of(columns, std::move(ghosts));
}

EntryLists fetch_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                      const IndexMap& wanted, Index longest) {
  std::vector<std::int32_t> distinct(wanted.sent().begin(), wanted.sent().end());
  keep_distinct(distinct);
  const EntryLists rows = download_rows(algebra, matrix, distinct);
  EntryLists sent;
  for (const std::int32_t i : wanted.sent()) {
    std::span row = rows[std::ranges::lower_bound(distinct, i) - distinct.begin()];
    if (std::ssize(row) > longest) {
      const auto diagonal = std::ranges::find(row, wanted.global_of(i), &GlobalEntry::column);
      row = {diagonal, diagonal != row.end() ? 1U : 0U};
    }
    sent.add_list(row);
  }
  return wanted.to_ghosts(sent);
}

}  // namespace thalweg::detail
