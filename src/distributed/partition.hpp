// The partition of a vector over ranks. Each rank owns a contiguous range, in the order of the
// ranks.
#pragma once

#include <algorithm>
#include <memory>

#include "base/comm.hpp"

namespace thalweg::detail {

struct Partition {
  std::shared_ptr<Comm> comm;
  /// Each rank's first item, and then the total.
  std::vector<Index> starts;

  Range own() const { return {starts[comm->rank()], starts[comm->rank() + 1]}; }
  Index total() const { return starts.back(); }
  int owner_of(Index item) const {
    return static_cast<int>(std::ranges::upper_bound(starts, item) - starts.begin()) - 1;
  }
  Index size_of(int rank) const { return starts[rank + 1] - starts[rank]; }

  /// Returns the number of ranks that have any items.
  int owners() const;
};

/// Returns the partition in which this rank has `own_items`. The call is collective.
std::shared_ptr<const Partition> partition_of(std::shared_ptr<Comm> comm, Index own_items);

/// Returns the same items on fewer ranks. Consecutive ranks are grouped until they have `least`
/// items, which go to the one that had most.
std::shared_ptr<const Partition> agglomerated(const Partition& partition, Index least);

}  // namespace thalweg::detail
