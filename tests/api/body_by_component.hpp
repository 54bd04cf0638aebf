// A small elastic body, with its unknowns ordered by component.
#pragma once

#include "support/meshes.hpp"

namespace thalweg::test {

/// elasticity3d:8 with all x displacements first, then all y, and then all z.
struct BodyByComponent {
  static constexpr Index nodes = 648;
  static constexpr Index rows = 3 * nodes;

  BodyByComponent() {
    const auto place = [](Index i) { return i % 3 * nodes + i / 3; };
    for (Entry& entry : matrix.list) {
      entry = {place(entry.row), place(entry.column), entry.value};
    }
    for (int component = 0; component < 3; ++component) {
      components.insert(components.end(), nodes, component);
      of_unknowns.insert(of_unknowns.end(), of_nodes.begin(), of_nodes.end());
    }
  }

  Entries matrix = entries_of(generate("elasticity3d:8"));
  std::vector<int> components;
  /// The coordinates, row by row.
  Vector of_nodes = elasticity_coordinates(8);
  Vector of_unknowns;
};

}  // namespace thalweg::test
