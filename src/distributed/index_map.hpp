// The items of a distributed array that one rank refers to, and the plan of their halo exchange.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>
#include <utility>

#include "distributed/partition.hpp"

namespace thalweg::detail {

/// Lists of items that are stored one after another, as the rows of a CSR matrix are.
template <class Item>
struct Lists {
  std::vector<Index> offsets{0};
  std::vector<Item> items{};

  Index count() const { return std::ssize(offsets) - 1; }
  std::span<const Item> operator[](Index k) const {
    return {items.data() + offsets[k], items.data() + offsets[k + 1]};
  }

  /// Ends the list that has the items which were added since the last call.
  void end_list() { offsets.push_back(std::ssize(items)); }
  void add_list(std::span<const Item> list) {
    items.insert(items.end(), list.begin(), list.end());
    end_list();
  }
};

/// A rank numbers its own items from 0. After them come its ghosts, which are the items of other
/// ranks that it needs, in the order of their global numbers.
///
/// The exchanges are for set-up work on the host. They are collective, but cost nothing unless some
/// rank has a ghost.
class IndexMap {
public:
  /// Makes the map of a single process.
  explicit IndexMap(Index size) : own_{0, size} {}
  /// Makes a map in which no rank has a ghost.
  explicit IndexMap(std::shared_ptr<const Partition> partition)
      : partition_(std::move(partition)), own_(partition_->own()) {}
  /// Plans the exchange, which is collective. The ghosts must be in ascending order.
  IndexMap(std::shared_ptr<const Partition> partition, std::vector<Index> ghosts);

  /// It is null for a single process.
  const std::shared_ptr<const Partition>& partition() const { return partition_; }
  /// Whether any rank has a ghost, which is the same on all.
  bool is_coupled() const { return is_coupled_; }

  Range own_range() const { return own_; }
  Index own() const { return own_.size(); }
  /// Returns the number of own items and ghosts.
  Index size() const { return own() + std::ssize(ghosts_); }
  /// Returns the number of items over all ranks.
  Index total() const { return partition_ ? partition_->total() : own(); }

  std::span<const Index> ghosts() const { return ghosts_; }
  /// Returns how many ghosts have a global number below this one.
  Index ghosts_before(Index global) const {
    return std::ranges::lower_bound(ghosts_, global) - ghosts_.begin();
  }
  /// Returns the own items that are ghosts elsewhere. One that goes to several ranks is repeated.
  std::span<const std::int32_t> sent() const { return sent_; }
  const Halo& halo() const { return halo_; }

  Index global_of(Index local) const {
    return local < own() ? own_.first + local : ghosts_[local - own()];
  }
  /// Returns -1 for an item that is neither the rank's own nor a ghost.
  std::int32_t local_of(Index global) const;

  /// Takes `width` items for each of sent(), and returns as many for each ghost.
  template <class Item>
  std::vector<Item> to_ghosts(const std::vector<Item>& of_sent, Index width = 1) const {
    return pass_on(halo_, of_sent, width);
  }

  /// Does the same in place, but only from one rank to another where is_passed(from, to) holds.
  template <class Item, class Test>
  void to_some_ghosts(const std::vector<Item>& of_sent, std::vector<Item>& of_ghosts,
                      const Test& is_passed) const {
    Comm& comm = *partition_->comm;
    Halo some = halo_;
    for (auto& [rank, sent, received] : some.neighbours) {
      sent = is_passed(comm.rank(), rank) ? sent : Range{};
      received = is_passed(rank, comm.rank()) ? received : Range{};
    }
    comm.exchange(some, of_sent.data(), of_ghosts.data(), sizeof(Item));
  }

  /// Takes `width` items for each ghost, and returns as many for each of sent().
  template <class Item>
  std::vector<Item> to_owners(const std::vector<Item>& of_ghosts, Index width = 1) const {
    return pass_on(halo_.reversed(), of_ghosts, width);
  }

  /// These two do the same with a list of any length for each.
  template <class Item>
  Lists<Item> to_ghosts(const Lists<Item>& of_sent) const {
    return pass_on(halo_, of_sent);
  }
  template <class Item>
  Lists<Item> to_owners(const Lists<Item>& of_ghosts) const {
    return pass_on(halo_.reversed(), of_ghosts);
  }

private:
  template <class Item>
  std::vector<Item> pass_on(const Halo& halo, const std::vector<Item>& items, Index width) const {
    std::vector<Item> arrived(halo.received() * width);
    if (is_coupled_) {
      partition_->comm->exchange(halo, items.data(), arrived.data(), width * Index{sizeof(Item)});
    }
    return arrived;
  }

  template <class Item>
  Lists<Item> pass_on(const Halo& halo, const Lists<Item>& lists) const {
    Lists<Item> arrived;
    const Halo of_items = exchange_offsets(halo, lists.offsets, arrived.offsets);
    arrived.items = pass_on(of_items, lists.items, 1);
    return arrived;
  }

  /// Finds the offsets of the lists that will arrive, and returns the halo of the lists' items.
  Halo exchange_offsets(const Halo& halo, const std::vector<Index>& leaving,
                        std::vector<Index>& arriving) const;

  std::shared_ptr<const Partition> partition_;
  Range own_;
  std::vector<Index> ghosts_;
  std::vector<std::int32_t> sent_;
  Halo halo_;
  bool is_coupled_ = false;
};

using SharedMap = std::shared_ptr<const IndexMap>;

/// Keeps the maps of a solver, so that an exchange is planned once for as long as its pattern
/// lasts. Every rank must make the same calls.
class IndexMapCache {
public:
  /// Returns the map with these ghosts, which may be in any order and repeated. The call is
  /// collective, and returns the same object again if no rank's items have changed.
  SharedMap get(const std::shared_ptr<const Partition>& partition, std::vector<Index> ghosts);

  /// Forgets the maps that have not been asked for since the last call.
  void age() { earlier_ = std::exchange(recent_, {}); }

private:
  /// A 64-bit hash of all ranks' items in four parts, and the total number of ghosts.
  using Fingerprint = std::array<double, 5>;

  std::map<Fingerprint, SharedMap> recent_;
  std::map<Fingerprint, SharedMap> earlier_;
};

}  // namespace thalweg::detail
