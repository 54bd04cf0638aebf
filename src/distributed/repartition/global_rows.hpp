// A rank's rows of a matrix or a graph, with global column numbers, and look-ups by such numbers.
#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "distributed/partition.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail::repartition {

/// A list of items for each row, stored as in CSR.
template <class Item>
struct RowLists {
  std::vector<Index> offsets{0};
  std::vector<Item> items{};

  Index rows() const { return std::ssize(offsets) - 1; }
  Index length(Index i) const { return offsets[i + 1] - offsets[i]; }
  std::span<const Item> row(Index i) const {
    return std::span(items).subspan(offsets[i], length(i));
  }
  std::span<Item> row(Index i) { return std::span(items).subspan(offsets[i], length(i)); }
  void end_row() { offsets.push_back(std::ssize(items)); }
};

/// The columns of each row, in ascending order and without repeats.
using Pattern = RowLists<Index>;

/// Groups items by a counting sort, which keeps their order within each row. It calls
/// for_each(visit) twice, and that must call visit(row, item) for the same items both times.
template <class Item, class ForEach>
RowLists<Item> group_by_row(Index rows, const ForEach& for_each) {
  RowLists<Item> lists{std::vector<Index>(rows + 1)};
  for_each([&](Index i, const Item& /*item*/) { ++lists.offsets[i + 1]; });
  std::partial_sum(lists.offsets.begin(), lists.offsets.end(), lists.offsets.begin());
  lists.items.resize(lists.offsets.back());
  std::vector<Index> next = lists.offsets;
  for_each([&](Index i, const Item& item) { lists.items[next[i]++] = item; });
  return lists;
}

template <class T>
struct GlobalRows {
  Pattern pattern;
  std::vector<T> values;
};

/// Returns a sorted copy of a stored host matrix whose shape has been checked, with duplicates
/// summed. Stored zeros are kept, except those of a Dense. Throws InvalidInput for a bad index or
/// entry. `first_row` is the global number of the first row, for the message.
template <class T>
GlobalRows<T> checked_global_rows(const Matrix<T>& matrix, Index first_row);

/// Returns the ghosts among some global numbers: those that other ranks own, in ascending order and
/// without repeats.
std::vector<Index> ghosts_among(std::span<const Index> numbers, const Partition& partition);

/// Returns the items at some global positions of a distributed array, of which this rank holds
/// `own_items`. The call is collective.
std::vector<Index> look_up(std::span<const Index> positions, std::span<const Index> own_items,
                           const Partition& partition);

/// Returns the partition in which this rank has `own_items`. The call is collective.
Partition partition_with(Index own_items, const std::shared_ptr<Comm>& comm);

}  // namespace thalweg::detail::repartition
