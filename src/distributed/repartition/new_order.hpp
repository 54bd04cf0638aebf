// Chooses the rank of each row, and its place on that rank.
#pragma once

#include "distributed/repartition/nodes.hpp"
#include "distributed/repartition/permutation.hpp"
#include "distributed/repartition/scotch_plugin.hpp"

namespace thalweg::detail::repartition {

/// Returns a permutation after which the ranks have nearly equal numbers of entries, few of which
/// couple them. The rows of a node are consecutive and keep their order, and a rank's nodes are in
/// breadth-first order. The call is collective.
RowPermutation find_new_order(const Pattern& pattern, const Leaders& leaders, const Partition& rows,
                              GraphPartitioner& partitioner);

}  // namespace thalweg::detail::repartition
