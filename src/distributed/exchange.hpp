// Exchanges of host data among the ranks, for set-up work. Each is collective, and each also serves
// a single process, which passes a null partition.
#pragma once

#include <vector>

#include "distributed/partition.hpp"

namespace thalweg::detail {

/// These two return the sum of the ranks' numbers, and the largest of some that are not negative.
template <class Number>
Number total_of(const Partition* partition, Number own) {
  return partition != nullptr
             ? static_cast<Number>(partition->comm->total(static_cast<double>(own)))
             : own;
}
template <class Number>
Number largest_of(const Partition* partition, Number own) {
  return partition != nullptr
             ? static_cast<Number>(partition->comm->largest(static_cast<double>(own)))
             : own;
}

template <class Item>
std::vector<Item> items_of(const std::vector<std::byte>& bytes) {
  std::vector<Item> items(bytes.size() / sizeof(Item));
  std::ranges::copy(bytes, std::as_writable_bytes(std::span(items)).begin());
  return items;
}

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
    received.push_back(items_of<Item>(bytes));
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
  return items_of<Item>(partition->comm->allgatherv(std::as_bytes(std::span(items))));
}

/// Sorts the items, and removes repeats.
template <class Item>
void keep_distinct(std::vector<Item>& items) {
  std::ranges::sort(items);
  items.erase(std::ranges::unique(items).begin(), items.end());
}

}  // namespace thalweg::detail
