// The part of a distributed matrix that couples a rank to others, as host arrays.
#pragma once

#include "distributed/index_map.hpp"

namespace thalweg::detail {

/// The arrays of a small CSR matrix.
struct HostRows {
  std::vector<Index> offsets{0};
  std::vector<std::int32_t> columns{};
  std::vector<double> values{};

  void add(Index column, double value) {
    columns.push_back(static_cast<std::int32_t>(column));
    values.push_back(value);
  }
  void end_row() { offsets.push_back(std::ssize(values)); }
};

/// A rank's part of y = A x is its diagonal block times its own x, plus the terms that these give.
/// The rank sends `outgoing` times x, and adds `incoming` times what it receives to its boundary
/// rows. Usually the first only picks items of x. For a transpose it forms partial sums of other
/// ranks' rows, which the second only picks.
struct Couplings {
  Halo halo;
  HostRows outgoing;
  std::vector<std::int32_t> boundary_rows;
  HostRows incoming;
};

/// Returns couplings that bring the ghosts of `columns`, and have no boundary rows yet.
inline Couplings couplings_to_ghosts(const IndexMap& columns) {
  Couplings couplings{columns.halo(), {}, {}, {}};
  for (const std::int32_t item : columns.sent()) {
    couplings.outgoing.add(item, 1);
    couplings.outgoing.end_row();
  }
  return couplings;
}

}  // namespace thalweg::detail
