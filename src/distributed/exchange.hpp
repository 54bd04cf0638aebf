// Exchanges of host data among the ranks, for set-up work. Each is collective, and each also serves
// a single process, which passes a null partition.
#pragma once

#include <vector>

#include "distributed/partition.hpp"

namespace thalweg::detail {

/// Sends lists[k] to rank k, and returns the list that each rank has sent here.
template <class Item>
std::vector<std::vector<Item>> exchange_lists(Comm& comm,
                                              const std::vector<std::vector<Item>>& lists) {
  Comm::AllToAllBuffers buffers;
  for (const std::vector<Item>& list : lists) {
    const auto bytes = std::as_bytes(std::span(list));
    buffers.emplace_back(bytes.begin(), bytes.end());
  }
  std::vector<std::vector<Item>> received;
  for (const std::vector<std::byte>& bytes : comm.alltoallv(buffers)) {
    std::vector<Item>& list = received.emplace_back(bytes.size() / sizeof(Item));
    std::ranges::copy(bytes, std::as_writable_bytes(std::span(list)).begin());
  }
  return received;
}

template <class Item>
std::vector<Item> joined(const std::vector<std::vector<Item>>& lists) {
  std::vector<Item> all;
  for (const std::vector<Item>& list : lists) {
    all.insert(all.end(), list.begin(), list.end());
  }
  return all;
}

/// Sends each item to the rank that owns its `row`, and returns the items that arrive.
template <class Item>
std::vector<Item> send_to_owners(const Partition* partition, std::vector<Item> items,
                                 Index Item::* row) {
  if (partition == nullptr) {
    return items;
  }
  std::vector<std::vector<Item>> lists(partition->comm->count());
  for (const Item& item : items) {
    lists[partition->owner_of(item.*row)].push_back(item);
  }
  return joined(exchange_lists(*partition->comm, lists));
}

/// Returns the items of all ranks, in the order of the ranks.
template <class Item>
std::vector<Item> allgather(const Partition* partition, std::vector<Item> items) {
  if (partition == nullptr) {
    return items;
  }
  Comm& comm = *partition->comm;
  return joined(exchange_lists(comm, std::vector<std::vector<Item>>(comm.count(), items)));
}

/// Sorts the items, and removes repeats.
template <class Item>
void keep_distinct(std::vector<Item>& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
}

}  // namespace thalweg::detail
