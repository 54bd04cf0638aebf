// Finds the rows that must stay together: the unknowns of one node of a mesh, which may have been
// given on different ranks.
#pragma once

#include <cstdint>

#include "distributed/repartition/global_rows.hpp"

namespace thalweg::detail::repartition {

/// For each of a rank's rows, the global number of the first row of its node.
using Leaders = std::vector<Index>;

/// Returns the nodes that are `size` consecutive rows each, counted from the first row of rank 0.
Leaders consecutive_nodes(int size, const Partition& partition);

/// Returns the nodes whose rows have equal keys, such as the hashes of their positions. More rows
/// with one key than any node has make several nodes. The call is collective.
Leaders nodes_by_key(std::span<const std::uint64_t> keys, const Partition& partition);

/// Returns the nodes that the sparsity pattern shows: consecutive rows whose blocks are full, or
/// else rows with one pattern (supervariables). The call is collective.
Leaders nodes_from_pattern(const Pattern& pattern, const Partition& partition);

/// Whether the pattern suggests that each rank lists its unknowns by component, and not by node, if
/// a node has `size` of them. The call is collective.
bool is_ordered_by_component(const Pattern& pattern, int size, const Partition& partition);

}  // namespace thalweg::detail::repartition
