// Finds the nodes of a matrix: the sets of unknowns that belong to one point of a mesh. Ranks
// pool what they see of it, and so decide alike.
#pragma once

#include "precond/config.hpp"
#include "precond/labels.hpp"

namespace thalweg::detail {

struct Nodes {
  /// The unknowns of a typical node.
  int size = 1;
  /// The node of each unknown, and the unknowns of each node. They are absent for a scalar problem
  /// whose near-null space is the constant vector.
  Labels labels{};
  CsrMatrix members{};
  /// It is present if the nodes all have the same size.
  std::optional<UniformLayout> uniform{};
};

/// Returns nodes that all have the same size. Unknowns that are ordered by component are so within
/// each rank.
Nodes uniform_nodes(DistributedAlgebra& algebra, const SharedMap& rows, int size,
                    bool is_by_component = false);

/// What the unknowns of a matrix mean, as far as multigrid needs to know.
struct MeshLayout {
  Nodes nodes;
  /// The component of each unknown, from 0 up to `components`. It is null for a scalar problem, and
  /// if the caller has given the near-null space.
  SharedArray<std::int32_t> component_of{};
  int components = 1;
  /// Each unknown's row of the caller's coordinates, unless they have a row for each unknown.
  SharedArray<std::int32_t> position_of{};
};

/// Takes what the caller has said of the mesh, and finds the rest in the matrix, which must have
/// sorted rows and a diagonal.
MeshLayout find_mesh_layout(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const PreconditionerConfig& config);

/// Returns how many consecutive unknowns form a node, from 1 to 6.
int detect_node_size(DistributedAlgebra& algebra, const DistributedCsr& matrix);

}  // namespace thalweg::detail
