// The near-null space, which every coarse level must be able to represent, and the tentative
// prolongation that does so.
#pragma once

#include "precond/amg/aggregation.hpp"
#include "precond/config.hpp"

namespace thalweg::detail {

/// Returns the default near-null space: a column for each unknown of a node, with ones in the rows
/// of that unknown.
TallMatrix translations(Index rows, int node_size);

/// The QR factorisation B = T C of the near-null space B, aggregate by aggregate.
struct TentativeProlongation {
  /// Each row holds the entries of T in its own aggregate's columns, which are orthogonal. A column
  /// that would depend on those before it is zero.
  TallMatrix entries;
  /// The near-null space of the next level. Each aggregate's square of it is upper triangular, with
  /// ones on the diagonal, but for zero rows that match the zero columns.
  TallMatrix coarse;
};

TentativeProlongation factorize(const TallMatrix& near_null_space, const Aggregates& aggregates,
                                int node_size, int threads);

}  // namespace thalweg::detail
