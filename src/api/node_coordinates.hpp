// Brings the coordinates of a mesh's nodes to the ranks that own the nodes' unknowns.
#pragma once

#include <string>

#include "distributed/partition.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// A rank's part of the coordinates, row by row, and the partition of all their rows.
struct NodeCoordinates {
  Partition nodes;
  Index axes = 0;
  std::vector<double> items;
};

/// Returns this rank's Options::coordinates: a row for each of its nodes if the unknowns of a node
/// are consecutive, and otherwise a row for each of its unknowns. `components` are the rank's own,
/// and may be empty; `components_path` names them in messages. It is collective.
Matrix<double> coordinates_for(const Partition& unknowns, const NodeCoordinates& coordinates,
                               std::span<const int> components, const std::string& components_path);

}  // namespace thalweg::detail
