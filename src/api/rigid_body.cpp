#include "thalweg/rigid_body.hpp"

#include <fmt/core.h>

#include <array>

#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

using Position = std::array<double, 3>;

/// Returns the positions relative to their mean, so that rotations stay distinct from translations
/// far from the origin.
std::vector<Position> centred_positions(const Matrix<double>& coordinates) {
  std::vector<Position> positions(coordinates.rows());
  Position centre{};
  detail::for_each_entry(detail::gather_sorted_rows(coordinates, detail::Part::whole, 1),
                         [&](Index node, Index axis, double value) {
                           positions[node][axis] = value;
                           centre[axis] += value / static_cast<double>(positions.size());
                         });
  for (Position& position : positions) {
    position = {position[0] - centre[0], position[1] - centre[1], position[2] - centre[2]};
  }
  return positions;
}

}  // namespace

Matrix<double> rigid_body_modes(const Matrix<double>& coordinates, Index rows) {
  detail::check_readable(coordinates, "finding the rigid-body modes");
  const Index nodes = coordinates.rows();
  const Index axes = coordinates.columns();
  if (axes != 2 && axes != 3) {
    throw InvalidInput(fmt::format(
        "the coordinates are {} x {}, but must have a row for each node, and 2 or 3 columns", nodes,
        axes));
  }
  detail::check_finite(coordinates, 1);
  const Index modes = axes == 2 ? 3 : 6;
  if (rows != nodes * axes && rows != nodes * modes) {
    throw InvalidInput(
        fmt::format("{} nodes in {} dimensions have {} unknowns, or {} with rotations, but the "
                    "matrix has {} rows. "
                    "Nodes without unknowns must be left out.",
                    nodes, axes, nodes * axes, nodes * modes, rows));
  }

  const Index unknowns = rows == nodes * axes ? axes : modes;
  const std::vector<Position> positions = centred_positions(coordinates);
  std::vector<double> values(rows * modes);
  for (Index node = 0; node < nodes; ++node) {
    double* const block = values.data() + node * unknowns * modes;
    for (Index unknown = 0; unknown < unknowns; ++unknown) {
      block[unknown * modes + unknown] = 1;
    }
    for (Index mode = axes; mode < modes; ++mode) {
      // A turn about one axis moves the next towards the one after. The plane turns about z.
      const Index axis = axes == 2 ? 2 : mode - axes;
      const Index from = (axis + 1) % 3;
      const Index towards = (axis + 2) % 3;
      block[from * modes + mode] = -positions[node][towards];
      block[towards * modes + mode] = positions[node][from];
    }
  }
  return detail::owning_dense(rows, modes, std::move(values), Layout::row_major);
}

}  // namespace thalweg
