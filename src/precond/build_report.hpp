// Which preconditioner is wanted, and what its set-up came to.
#pragma once

#include <string>
#include <vector>

#include "base/comm.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct BuildOrder {
  Preconditioner kind = Preconditioner::none;
  /// These are for one that is built. The second is as in Setting.
  bool in_float = false;
  bool cautious = false;

  friend bool operator==(const BuildOrder&, const BuildOrder&) = default;
};

struct BuildReport {
  BuildOrder order;
  bool reused_analysis = false;
  int levels = 1;
  /// The rows of a node or of a block.
  int block_size = 1;
  /// The matrix entries that it stores, and those that it multiplies by each time.
  Index stored = 0;
  Index work = 0;
  /// Above 1, couplings between ranks have been left out.
  int rank_count = 1;
  /// The places at which the set-up met no positive pivot.
  Index repairs = 0;
};

/// One for the set-ups of all ranks together.
BuildReport pooled(BuildReport own, Comm& comm);

/// Sentences for Result::notes. `entries` are the matrix's.
std::vector<std::string> describe(const BuildReport& report, Index entries);

}  // namespace thalweg::detail
