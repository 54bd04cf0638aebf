// What the caller has said about the mesh: coordinates and a map of components.
#pragma once

#include <vector>

#include "precond/tall_matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct MeshHints {
  /// The positions relative to their mean, so that rotations stay distinct from translations far
  /// from the origin, and scaled to at most 1. It has no items if none were given.
  TallMatrix coordinates{};
  /// The first unknown of each one's node, if the components show that, or coordinates with a row
  /// for each unknown do. Otherwise it is empty.
  std::vector<std::int32_t> leaders{};
  /// It is empty if the caller has not given it.
  std::vector<std::int32_t> components{};

  bool has_coordinates() const { return coordinates.items != nullptr; }

  friend bool operator==(const MeshHints&, const MeshHints&) = default;
};

/// Throws InvalidInput unless the coordinates and components suit a matrix with `rows` rows.
MeshHints mesh_hints_of(const Options& options, Index rows);

/// Returns the positions relative to their mean, by rows. Throws InvalidInput unless they are on
/// the host and finite, and have 2 or 3 columns.
cpu::Buffer<double> centred_positions(const Matrix<double>& coordinates);

/// Returns how many unknowns each node has, or throws InvalidInput if no number fits.
int unknowns_per_node(const Matrix<double>& coordinates, Index rows);

/// Throws InvalidInput unless there are `rows` components, each from 0 up to `count`.
void check_components(std::span<const int> components, Index rows, int count);

}  // namespace thalweg::detail
