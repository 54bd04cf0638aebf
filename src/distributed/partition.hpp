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
};

}  // namespace thalweg::detail
