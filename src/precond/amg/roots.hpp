// Chooses the roots of aggregates, on one rank or across several.
#pragma once

#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

/// Does what SparseAlgebra::select_roots() does, for the own nodes of a map. A node's root may be a
/// ghost. Afterwards a ghost's root is negative unless it is in some root's neighbourhood.
void select_roots(DistributedAlgebra& algebra, const RootSearch& search, const IndexMap& nodes);

}  // namespace thalweg::detail
