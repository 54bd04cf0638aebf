// The halo exchanges of a rectangular matrix whose rows and columns are both distributed.
#pragma once

#include "space/space.hpp"

namespace thalweg::detail {

/// A rank's local columns are its own and its ghosts, in the order of their global numbers. Unlike
/// the order of an IndexMap, that keeps sorted rows sorted and a banded matrix banded.
class ColumnHalo {
public:
  /// `columns` must have the map's partition, and outlive the halo.
  ColumnHalo(Space& columns, SharedMap map);

  const IndexMap& map() const { return *map_; }

  /// Returns the local number of a column that is the rank's own or a ghost.
  Index local_of(Index global) const { return reordered(map_->local_of(global)); }

  /// Takes the rank's own items, and returns those of its local columns. It is collective, and the
  /// next call overwrites the result.
  const Vector& with_ghosts(const Vector& own);

  /// The vector that add_up() reads, with an item for each local column.
  Vector& partial_sums() { return partial_sums_; }

  /// Sets each own item to the sum of all ranks' partial sums for its column. The other ranks' are
  /// added in the order of the ranks, and then the owner's. It is collective.
  void add_up(Vector& own);

  /// These two do the same for lists on the host.
  std::vector<double> with_ghosts(const std::vector<double>& own) const;
  std::vector<double> added_up(const std::vector<double>& partial_sums) const;

private:
  /// Converts the map's local number to the halo's.
  Index reordered(Index in_map) const;
  Index local_of_ghost(Index k) const { return reordered(map_->own() + k); }
  Vector own_items_of(const Vector& local) const;
  FusedProduct load_fetch();
  FusedProduct load_return();

  Space& columns_;
  SharedMap map_;
  /// The number of ghosts that come before the rank's own columns.
  Index before_;
  Vector local_;
  Vector partial_sums_;
  FusedProduct fetch_;
  FusedProduct return_;
};

}  // namespace thalweg::detail
