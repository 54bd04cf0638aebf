#include "options/mesh_checks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "thalweg/error.hpp"

namespace thalweg::detail {

void check_coordinate_shape(Index nodes, Index axes, Index rows, const std::string& path) {
  if (axes != 2 && axes != 3) {
    throw InvalidInput(
        fmt::format("{}: the coordinates are {} x {}, but must have a row for each node or for "
                    "each unknown, and 2 or 3 columns",
                    path, nodes, axes));
  }
  const Index with_rotations = nodes * (axes == 2 ? 3 : 6);
  if (rows != nodes && rows != nodes * axes && rows != with_rotations) {
    throw InvalidInput(fmt::format(
        "{}: {} nodes in {} dimensions have {} unknowns, or {} with rotations, but the matrix has "
        "{} rows. If supports have been eliminated, give a row for each unknown.",
        path, nodes, axes, nodes * axes, with_rotations, rows));
  }
}

void check_finite_coordinates(std::span<const double> items, Index axes, Index first,
                              const std::string& path) {
  const auto bad = std::ranges::find_if(items, [](double item) { return !std::isfinite(item); });
  if (bad != items.end()) {
    const Index place = bad - items.begin();
    throw InvalidInput(
        fmt::format("{}: the coordinate in row {}, column {} (counting from 1) is {}; it must be "
                    "finite",
                    path, first + place / axes + 1, place % axes + 1, *bad));
  }
}

std::vector<int> to_components(std::span<const double> items, Index first,
                               const std::string& path) {
  std::vector<int> components;
  components.reserve(items.size());
  for (const double item : items) {
    if (item < 0 || item > std::numeric_limits<int>::max() || item != std::floor(item)) {
      throw InvalidInput(fmt::format(
          "{}: item {} (counting from 1) is {}, but a component must be a whole number from 0",
          path, first + std::ssize(components) + 1, item));
    }
    components.push_back(static_cast<int>(item));
  }
  return components;
}

}  // namespace thalweg::detail
