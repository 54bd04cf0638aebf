// The smoothed prolongation P = (I - w inverse(diag A) A) T.
#pragma once

#include "precond/amg/near_null_space.hpp"

namespace thalweg::detail {

/// Limits the other aggregates that a node may interpolate from: their number, and the share of the
/// node's couplings that each must hold.
struct Truncation {
  int most_others;
  double least_share;
};

struct ProlongationInputs {
  const HostCsr& matrix;
  const double* inverse_diagonal;
  double weight;
  Truncation truncation;
  int node_size;
  /// The couplings between nodes that the aggregates were formed from.
  const HostCsr& couplings;
  const Aggregates& aggregates;
  const TallMatrix& near_null_space;
  const TentativeProlongation& tentative;
};

/// Returns P, truncated. A node interpolates from its own aggregate and from a few that it is most
/// strongly coupled to, which bounds the next level's entries by a multiple of this one's. The
/// entries that are dropped are lumped into its own aggregate's, so that the near-null space is
/// prolonged as if none were left out.
HostCsr smooth_prolongation(const ProlongationInputs& inputs, int threads);

}  // namespace thalweg::detail
