// The options that hold something for each row or node: the null space, the near-null space, the
// coordinates and the components. They tell a repartition which rows belong together, and they
// must follow the rows to their new places.
#pragma once

#include "distributed/repartition/nodes.hpp"
#include "distributed/repartition/permutation.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail::repartition {

struct MeshNodes {
  Leaders leaders;
  /// Each row's row of Options::coordinates. It is empty if there are none.
  std::vector<Index> position_of_row;
};

/// Finds the nodes from the block size, the coordinates, the components or else the pattern. Throws
/// InvalidInput if one of those options does not fit the rows. The call is collective.
MeshNodes find_mesh_nodes(const Options& options, const Pattern& pattern, const Partition& rows);

/// Returns a hash of the options by which the nodes were found. It leaves out the values of the
/// coordinates, so that a mesh may move and keep its partition.
std::uint64_t fingerprint_of_nodes(const Options& options);

/// Returns the options for the permuted rows. They own their matrices, and their coordinates have a
/// row for each unknown. Throws InvalidInput for a matrix that does not fit. The call is
/// collective.
Options permuted_options(const Options& options, std::span<const Index> position_of_row,
                         const RowPermutation& permutation);

}  // namespace thalweg::detail::repartition
