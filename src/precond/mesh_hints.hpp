// What the caller has said about the mesh: coordinates and a map of components.
#pragma once

#include <optional>
#include <vector>

#include "distributed/partition.hpp"
#include "precond/tall_matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct MeshHints {
  /// The positions relative to their mean, so that rotations stay distinct from translations far
  /// from the origin, and scaled to at most 1. It has no items if none were given.
  TallMatrix coordinates{};
  /// The first unknown of each one's node, if the components show that, or coordinates with a row
  /// for each unknown do.
  std::optional<std::vector<std::int32_t>> leaders{};
  /// The component of each unknown, which is below the count. That is 0 if none were given.
  std::vector<std::int32_t> components{};
  int component_count = 0;

  /// These are the same on all ranks, even on one with no rows.
  bool has_components() const { return component_count > 0; }
  bool has_coordinates() const { return coordinates.items != nullptr; }

  friend bool operator==(const MeshHints&, const MeshHints&) = default;
};

/// Returns the coordinates, after checking that they have the same columns on all ranks with rows.
std::optional<Matrix<double>> coordinates_of(const Options& options, Index rows,
                                             const Partition* partition);

/// Throws InvalidInput unless the coordinates and components suit a matrix with `rows` rows. It is
/// collective unless `partition` is null.
MeshHints mesh_hints_of(const Options& options, Index rows, const Partition* partition);

/// Returns the positions relative to their mean, by rows. Throws InvalidInput unless they are on
/// the host and finite, and have 2 or 3 columns. With a partition, the mean is that of all ranks.
cpu::Buffer<double> centred_positions(const Matrix<double>& coordinates,
                                      const Partition* partition = nullptr);

/// Returns how many unknowns each node has, or throws InvalidInput if no number fits.
int unknowns_per_node(const Matrix<double>& coordinates, Index rows);

/// Throws InvalidInput unless there are `rows` components, each from 0 up to `count`.
void check_components(std::span<const int> components, Index rows, int count);

}  // namespace thalweg::detail
