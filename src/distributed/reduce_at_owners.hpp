// A sparse reduction over ranks, for items of which every rank may have one for the same owner.
#pragma once

#include "distributed/partition.hpp"

namespace thalweg::detail {

/// Takes each item to the rank that owns its `row`, in a logarithmic number of stages. After each,
/// merge(items) must combine those with the same row. The call is collective, unless `partition` is
/// null.
template <class Item, class Merge>
std::vector<Item> reduce_at_owners(const Partition* partition, std::vector<Item> items,
                                   Index Item::* row, const Merge& merge) {
  items = merge(std::move(items));
  const int ranks = partition != nullptr ? partition->comm->count() : 1;
  for (int stride = 1; stride < ranks; stride *= 2) {
    Comm& comm = *partition->comm;
    const auto leaving = std::ranges::stable_partition(items, [&](const Item& item) {
      return ((comm.rank() - partition->owner_of(item.*row) + ranks) % ranks & stride) == 0;
    });
    const auto shift = [&](Index sent, Index received) {
      Halo halo;
      halo.add((comm.rank() - stride + ranks) % ranks, sent, 0);
      halo.add((comm.rank() + stride) % ranks, 0, received);
      return halo;
    };
    const Index sent = std::ssize(leaving);
    Index received = 0;
    comm.exchange(shift(1, 1), &sent, &received, sizeof sent);
    std::vector<Item> arrived(received);
    comm.exchange(shift(sent, received), leaving.data(), arrived.data(), sizeof(Item));
    items.erase(leaving.begin(), leaving.end());
    items.insert(items.end(), arrived.begin(), arrived.end());
    items = merge(std::move(items));
  }
  return items;
}

}  // namespace thalweg::detail
