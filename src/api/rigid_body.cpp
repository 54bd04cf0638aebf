#include "thalweg/rigid_body.hpp"

#include "common/rigid_body_row.hpp"
#include "matrix/owned.hpp"
#include "precond/mesh_hints.hpp"

namespace thalweg {
namespace {

using namespace detail;

/// place_of(i) returns the row of `positions` and the component of unknown i.
template <class Place>
Matrix<double> modes_of(const cpu::Buffer<double>& positions, int axes, Index rows,
                        const Place& place_of) {
  const int modes = rigid_body_mode_count(axes);
  std::vector<double> values(rows * modes);
  for (Index i = 0; i < rows; ++i) {
    const auto [position, component] = place_of(i);
    write_rigid_body_row(&positions[position * axes], axes, component, &values[i * modes]);
  }
  return owning_dense(rows, modes, std::move(values), Layout::row_major);
}

}  // namespace

Matrix<double> rigid_body_modes(const Matrix<double>& coordinates, Index rows) {
  const cpu::Buffer<double> positions = centred_positions(coordinates);
  const int size = unknowns_per_node(coordinates, rows);
  return modes_of(positions, static_cast<int>(coordinates.columns()), rows,
                  [&](Index i) { return std::pair(i / size, static_cast<int>(i % size)); });
}

Matrix<double> rigid_body_modes(const Matrix<double>& coordinates,
                                std::span<const int> components) {
  const cpu::Buffer<double> positions = centred_positions(coordinates);
  const auto axes = static_cast<int>(coordinates.columns());
  check_components(components, coordinates.rows(), rigid_body_mode_count(axes));
  return modes_of(positions, axes, coordinates.rows(),
                  [&](Index i) { return std::pair(i, components[i]); });
}

}  // namespace thalweg
