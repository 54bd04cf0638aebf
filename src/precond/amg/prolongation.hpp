// The smoothed prolongation P = (I - w inverse(diag A) A) T.
#pragma once

#include "precond/amg/near_null_space.hpp"

namespace thalweg::detail {

/// How many other aggregates a node may draw on, and the share of its couplings that each must
/// hold.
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
  /// Between nodes, as the aggregates were formed from.
  const HostCsr& couplings;
  const Aggregates& aggregates;
  const TallMatrix& near_null_space;
  const TentativeProlongation& tentative;
};

/// A node draws on its own aggregate and on a few that it is most strongly coupled to, which bounds
/// the next level's entries by a multiple of this one's. What the others would have given is moved
/// to its own, so that the near-null space is prolonged as if none were left out.
HostCsr smooth_prolongation(const ProlongationInputs& inputs, int threads);

}  // namespace thalweg::detail
