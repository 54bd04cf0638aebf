// The primitives of a set-up, over ranks or for a single process. A pass runs on each rank's own
// rows, and the arrays that it reads by column have an item for each ghost too. Only the items and
// rows that other ranks need leave the back end, and they travel through the host.
#pragma once

#include "common/setup/sparse_algebra.hpp"
#include "distributed/exchange.hpp"
#include "distributed/index_map.hpp"

namespace thalweg::detail {

/// A rank's rows of a matrix of any shape, in back-end memory and in the numbering of two maps.
///
/// If the row map has ghosts, their rows hold terms that are still to be added to the rows of their
/// owners. A transpose is like that, and so costs no communication.
struct DistributedCsr : CsrMatrix {
  SharedMap row_map{};
  SharedMap column_map{};
};

inline GlobalOrder order_of(const IndexMap& map) {
  return {static_cast<std::int32_t>(map.own()),
          static_cast<std::int32_t>(map.ghosts_before(map.own_range().first))};
}

/// Every rank must make the same calls, but for those that are said to be the rank's own. Any rank
/// may have no items.
class DistributedAlgebra {
public:
  /// `partition` is any of the problem's, or null for a single process. The arguments must outlive
  /// this object.
  DistributedAlgebra(SparseAlgebra& local, const Partition* partition, IndexMapCache& maps)
      : local_(local), partition_(partition), maps_(maps) {}

  // These are the rank's own, and do what those of SparseAlgebra do.

  SparseAlgebra& local() { return local_; }

  /// The array is never null.
  template <class Item>
  SharedArray<Item> allocate(Index size) {
    return local_.allocate<Item>(std::max<Index>(size, 1));
  }

  template <class Items>
  auto upload(const Items& items) {
    auto copy = allocate<std::ranges::range_value_t<Items>>(std::ssize(items));
    write(items, copy.get());
    return copy;
  }

  template <class Items>
  void write(const Items& items, std::ranges::range_value_t<Items>* target) {
    local_.upload_bytes(items.data(), target, std::ssize(items) * Index{sizeof *target});
  }

  template <class Item>
  std::vector<Item> download(const Item* items, Index size) {
    std::vector<Item> copy(size);
    local_.download_bytes(items, copy.data(), size * Index{sizeof(Item)});
    return copy;
  }

  void map(Index size, const MapPass& pass) {
    if (size > 0) {
      local_.map(size, pass);
    }
  }

  /// `shape` need not give the matrix's size, which is that of the maps.
  DistributedCsr build_rows(const SharedMap& rows, const SharedMap& columns, RowShape shape,
                            const RowPass& pass);

  /// Returns a matrix that has no entries.
  CsrMatrix zero_matrix(Index rows, Index columns);

  /// Returns the `width` items at each of some places of an array.
  template <class Item>
  std::vector<Item> gather(const Item* items, std::span<const std::int32_t> places,
                           Index width = 1) {
    const auto packed = allocate<Item>(std::ssize(places) * width);
    move_items(places, width * Index{sizeof(Item)}, false, items, packed.get());
    return download(packed.get(), std::ssize(places) * width);
  }

  /// Does the reverse. No place may be repeated.
  template <class Item>
  void scatter(const std::vector<Item>& packed, std::span<const std::int32_t> places, Item* items,
               Index width = 1) {
    move_items(places, width * Index{sizeof(Item)}, true, upload(packed).get(), items);
  }

  // These are collective.

  template <class Number>
  Number total(Number own) const {
    return total_of(partition_, own);
  }

  /// These two combine what the pass returns on all ranks.
  Sums<4> count(Index size, const CountPass& pass);
  double maximum(Index size, const MaximumPass& pass) {
    return largest_of(partition_, size > 0 ? local_.maximum(size, pass) : 0);
  }

  /// Returns a map without ghosts, in which this rank has so many items.
  SharedMap map_of(Index own);
  /// Returns the map of the same items as `items`, with these ghosts instead.
  SharedMap map_of(const IndexMap& items, std::vector<Index> ghosts);
  /// Returns the map in which each of these items has become a run of `width`.
  SharedMap widened(const IndexMap& items, Index width);

  /// Fills in the ghosts of an array that has `width` items for each of the map's.
  template <class Item>
  void update_ghosts(const IndexMap& map, Item* items, Index width = 1) {
    if (map.is_coupled()) {
      write(map.to_ghosts(gather(items, map.sent(), width), width), items + map.own() * width);
    }
  }

  /// Returns the own items with the ghosts after them. That is the array itself if there are none.
  template <class Item>
  SharedArray<Item> with_ghosts(const IndexMap& map, const SharedArray<Item>& own,
                                Index width = 1) {
    SharedArray<Item> all =
        map.size() > map.own() ? copy_of(own.get(), map.own() * width, map.size() * width) : own;
    update_ghosts(map, all.get(), width);
    return all;
  }

  /// Returns an array of `room` items that begins with a copy of `size`. It is the rank's own.
  template <class Item>
  SharedArray<Item> copy_of(const Item* items, Index size, Index room) {
    SharedArray<Item> copy = allocate<Item>(room);
    local_.copy_bytes(items, copy.get(), size * Index{sizeof(Item)});
    return copy;
  }

  /// Adds each ghost's number to that of the item that it stands for.
  void add_to_owners(const IndexMap& map, double* items);

private:
  void move_items(std::span<const std::int32_t> places, Index item_bytes, bool scatters,
                  const void* source, void* target);

  SparseAlgebra& local_;
  const Partition* partition_;
  IndexMapCache& maps_;
};

}  // namespace thalweg::detail
