// Groups strongly coupled nodes into aggregates, each of which is a node of the next level. An
// aggregate may cross ranks, and belongs to that of its root.
#pragma once

#include "precond/labels.hpp"

namespace thalweg::detail {

/// The couplings between the nodes of a level, with what each node takes for a strong one.
struct StrengthGraph {
  DistributedCsr couplings;
  SharedArray<double> threshold;
  SharedArray<std::uint8_t> is_filtered;

  NodeStrength strength() const { return {threshold.get(), is_filtered.get()}; }
};

/// Measures a matrix whose negative entries are its couplings. A node with a 0 in
/// `inverse_diagonal`, unless that is null, takes no part.
StrengthGraph measure_strength(DistributedAlgebra& algebra, DistributedCsr couplings,
                               const double* inverse_diagonal, const StrengthRule& rule);

/// Returns the aggregate of each node. A node that smoothing alone deals with has none.
Labels aggregate(DistributedAlgebra& algebra, const StrengthGraph& graph);

/// Returns larger aggregates, by treating the given ones as nodes and aggregating those.
Labels merge_aggregates(DistributedAlgebra& algebra, const DistributedCsr& couplings,
                        const Labels& aggregates, const StrengthRule& rule);

}  // namespace thalweg::detail
