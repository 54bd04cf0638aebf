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
  /// If the matrix that holds the block still has the entries of `incoming`, they are in so many of
  /// its last columns.
  Index ghost_columns = 0;
};

/// Returns couplings that bring the ghosts of `columns`, and have no boundary rows yet.
Couplings couplings_to_ghosts(const IndexMap& columns);

/// Returns couplings that add a sum for each ghost of `rows` to its owner's row, in the order of
/// the ranks. They have no outgoing entries yet.
Couplings couplings_to_owners(const IndexMap& rows);

/// Returns the positions in a list of rows, in the order of the rows.
std::vector<Index> in_order_of_rows(std::span<const std::int32_t> rows);

}  // namespace thalweg::detail
