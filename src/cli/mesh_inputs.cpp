#include "cli/mesh_inputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

bool is_interleaved(const std::vector<int>& components, Index node_size) {
  for (Index i = 0; i < std::ssize(components); ++i) {
    if (components[i] != i % node_size) {
      return false;
    }
  }
  return true;
}

/// Returns a row of coordinates for each unknown of a share. The unknowns of each component are
/// taken to be in the order of the nodes.
Matrix<double> coordinates_of_own_unknowns(const Matrix<double>& coordinates,
                                           const std::vector<int>& components,
                                           const RowShare& share, const std::string& path) {
  const Index rows = std::ssize(components);
  const Index nodes = coordinates.rows();
  const Index axes = coordinates.columns();
  const Index first = share.first(rows);
  const Index end = share.end(rows);
  const std::vector<double> positions = to_dense(coordinates, Layout::row_major);
  const auto own = std::make_shared<std::vector<double>>();
  std::vector<Index> next_node(rows / nodes);
  for (Index i = 0; i < rows; ++i) {
    const int component = components[i];
    if (component >= std::ssize(next_node) || next_node[component] == nodes) {
      throw InvalidInput(fmt::format(
          "{}: with coordinates for {} nodes, each component from 0 to {} must occur {} times",
          path, nodes, next_node.size() - 1, nodes));
    }
    const auto position = positions.begin() + axes * next_node[component]++;
    if (i >= first && i < end) {
      own->insert(own->end(), position, position + axes);
    }
  }
  return {Dense<double>{end - first, axes, *own}, own};
}

}  // namespace

void check_coordinates(const Matrix<double>& coordinates, Index rows, const std::string& path) {
  const Index nodes = coordinates.rows();
  const Index axes = coordinates.columns();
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
  const std::vector<double> items = to_dense(coordinates, Layout::row_major);
  const auto bad = std::ranges::find_if(items, [](double item) { return !std::isfinite(item); });
  if (bad != items.end()) {
    const Index place = bad - items.begin();
    throw InvalidInput(
        fmt::format("{}: the coordinate in row {}, column {} (counting from 1) is {}; it must be "
                    "finite",
                    path, place / axes + 1, place % axes + 1, *bad));
  }
}

std::vector<int> to_components(const std::vector<double>& items, const std::string& path) {
  std::vector<int> components;
  components.reserve(items.size());
  for (const double item : items) {
    if (item < 0 || item > std::numeric_limits<int>::max() || item != std::floor(item)) {
      throw InvalidInput(fmt::format(
          "{}: item {} (counting from 1) is {}, but a component must be a whole number from 0",
          path, components.size() + 1, item));
    }
    components.push_back(static_cast<int>(item));
  }
  return components;
}

void keep_own_part_of_mesh(Options& options, const NearNullSource& source, Index rows,
                           const RowShare& share) {
  std::vector<int>& components = options.components;
  if (options.coordinates && rows > 0) {
    const Matrix<double> whole = *options.coordinates;
    const Index node_size = rows / whole.rows();
    // If the unknowns are in any other order, a rank's rows are not those of whole nodes.
    options.coordinates =
        node_size == 1 || is_interleaved(components, node_size)
            ? select_rows(whole, {share.part, share.parts, share.granule / node_size})
            : coordinates_of_own_unknowns(whole, components, share, source.components_path);
  }
  if (!components.empty()) {
    components = std::vector<int>(components.begin() + share.first(rows),
                                  components.begin() + share.end(rows));
  }
}

}  // namespace thalweg::cli
