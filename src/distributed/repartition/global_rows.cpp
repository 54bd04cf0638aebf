#include "distributed/repartition/global_rows.hpp"

#include <fmt/core.h>

#include <cmath>
#include <iterator>

#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::repartition {

template <class T>
GlobalRows<T> checked_global_rows(const Matrix<T>& matrix, Index first_row) {
  struct Entry {
    Index column;
    T value;
  };
  check_indices(matrix, 1);
  const bool is_dense = std::holds_alternative<Dense<T>>(matrix.form());
  RowLists<Entry> entries = group_by_row<Entry>(matrix.rows(), [&](const auto& visit) {
    for_each_entry(matrix, [&](Index i, Index j, T value) {
      if (!is_dense || value != 0) {
        visit(i, Entry{j, value});
      }
    });
  });

  GlobalRows<T> rows;
  std::vector<Index>& columns = rows.pattern.items;
  columns.reserve(entries.items.size());
  rows.values.reserve(entries.items.size());
  for (Index i = 0; i < entries.rows(); ++i) {
    if (!std::ranges::is_sorted(entries.row(i), {}, &Entry::column)) {
      std::ranges::stable_sort(entries.row(i), {}, &Entry::column);
    }
    for (const auto& [column, value] : entries.row(i)) {
      if (std::ssize(columns) == rows.pattern.offsets.back() || columns.back() != column) {
        columns.push_back(column);
        rows.values.push_back(0);
      }
      rows.values.back() += value;
      if (!std::isfinite(rows.values.back())) {
        throw InvalidInput(fmt::format("the matrix entry in {} is {}; it must be finite",
                                       describe_place(first_row + i, column), rows.values.back()));
      }
    }
    rows.pattern.end_row();
  }
  return rows;
}

template GlobalRows<float> checked_global_rows(const Matrix<float>&, Index);
template GlobalRows<double> checked_global_rows(const Matrix<double>&, Index);

std::vector<Index> ghosts_among(std::span<const Index> numbers, const Partition& partition) {
  const Range own = partition.own();
  std::vector<Index> ghosts;
  std::ranges::copy_if(numbers, std::back_inserter(ghosts),
                       [own](Index number) { return !own.contains(number); });
  keep_distinct(ghosts);
  return ghosts;
}

std::vector<Index> look_up(std::span<const Index> positions, std::span<const Index> own_items,
                           const Partition& partition) {
  const Range own = partition.own();
  const std::vector<Index> ghosts = ghosts_among(positions, partition);
  std::vector<std::vector<Index>> requests(partition.comm->count());
  for (const Index ghost : ghosts) {
    requests[partition.owner_of(ghost)].push_back(ghost);
  }
  std::vector<std::vector<Index>> replies = exchange_lists(*partition.comm, requests);
  for (std::vector<Index>& reply : replies) {
    std::ranges::transform(reply, reply.begin(),
                           [&](Index position) { return own_items[position - own.first]; });
  }
  const std::vector<Index> ghost_items = joined(exchange_lists(*partition.comm, replies));

  std::vector<Index> items(positions.size());
  std::ranges::transform(positions, items.begin(), [&](Index position) {
    return own.contains(position)
               ? own_items[position - own.first]
               : ghost_items[std::ranges::lower_bound(ghosts, position) - ghosts.begin()];
  });
  return items;
}

Partition partition_with(Index own_items, const std::shared_ptr<Comm>& comm) {
  std::vector<Index> starts = comm->gather(own_items);
  starts.push_back(0);
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Index{0});
  return {comm, std::move(starts)};
}

}  // namespace thalweg::detail::repartition
