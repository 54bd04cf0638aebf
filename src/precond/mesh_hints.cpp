#include "precond/mesh_hints.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <set>

#include "base/mix_bits.hpp"
#include "common/rigid_body_row.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Returns the first row with the same position, for each row.
std::vector<std::int32_t> first_at_same_position(const TallMatrix& positions) {
  const Index rows = positions.rows();
  const std::size_t mask = std::bit_ceil<std::size_t>(2 * rows) - 1;
  std::vector<std::int32_t> table(mask + 1, -1);
  std::vector<std::int32_t> leaders(rows);
  for (Index i = 0; i < rows; ++i) {
    const std::span own(positions.row(i), positions.width);
    std::uint64_t slot = 0;
    for (const double item : own) {
      // Adding zero gives both of its signs the same bits.
      slot = mix_bits(slot ^ std::bit_cast<std::uint64_t>(item + 0.0));
    }
    for (slot &= mask;
         table[slot] >= 0 && !std::equal(own.begin(), own.end(), positions.row(table[slot]));) {
      slot = (slot + 1) & mask;
    }
    leaders[i] = table[slot] = table[slot] >= 0 ? table[slot] : static_cast<std::int32_t>(i);
  }
  return leaders;
}

/// Returns the first row of each row's run of ascending components, if those runs are nodes: most
/// of them must have every component. Otherwise it returns nothing.
std::vector<std::int32_t> first_in_ascending_run(std::span<const int> components) {
  const auto count = std::ssize(std::set(components.begin(), components.end()));
  std::vector<std::int32_t> leaders(components.size());
  Index in_whole_runs = 0;
  for (Index i = 1; i < std::ssize(components); ++i) {
    leaders[i] = components[i] > components[i - 1] ? leaders[i - 1] : static_cast<std::int32_t>(i);
    in_whole_runs += i - leaders[i] + 1 == count ? count : 0;
  }
  // Two components in a random order put half of the rows in such runs.
  return 3 * in_whole_runs > 2 * std::ssize(components) ? leaders : std::vector<std::int32_t>();
}

/// Gives the kth unknown of each component the position of node k.
cpu::Buffer<double> for_each_unknown(const cpu::Buffer<double>& positions, Index axes,
                                     std::span<const int> components) {
  const Index nodes = positions.size() / axes;
  cpu::Buffer<double> spread(std::ssize(components) * axes);
  std::vector<Index> seen(std::ranges::max(components) + 1);
  for (Index i = 0; i < std::ssize(components); ++i) {
    const Index node = seen[components[i]]++;
    if (node == nodes) {
      throw InvalidInput(fmt::format(
          "the component {} has more unknowns than the coordinates have nodes, which is {}",
          components[i], nodes));
    }
    std::copy_n(positions.data() + node * axes, axes, spread.data() + i * axes);
  }
  if (std::ranges::any_of(seen, [&](Index count) { return count != 0 && count != nodes; })) {
    throw InvalidInput(
        fmt::format("not every component has an unknown at each of the {} nodes; if supports have "
                    "been eliminated, give the coordinates a row for each unknown",
                    nodes));
  }
  return spread;
}

void scale_to_one(const cpu::Buffer<double>& items) {
  double largest = 0;
  for (const double item : items) {
    largest = std::max(largest, std::abs(item));
  }
  for (double& item : items) {
    item = largest > 0 ? item / largest : 0;
  }
}

}  // namespace

cpu::Buffer<double> centred_positions(const Matrix<double>& coordinates) {
  check_readable(coordinates, "finding the rigid-body modes");
  const Index count = coordinates.rows();
  const Index axes = coordinates.columns();
  if (axes != 2 && axes != 3) {
    throw InvalidInput(fmt::format(
        "the coordinates are {} x {}, but must have a row for each node, and 2 or 3 columns", count,
        axes));
  }
  cpu::Buffer<double> positions = tall_items_of(coordinates, count, "matrix of coordinates");
  for (Index axis = 0; axis < axes; ++axis) {
    double centre = 0;
    for (Index i = 0; i < count; ++i) {
      centre += positions[i * axes + axis] / static_cast<double>(count);
    }
    for (Index i = 0; i < count; ++i) {
      positions[i * axes + axis] -= centre;
    }
  }
  return positions;
}

int unknowns_per_node(const Matrix<double>& coordinates, Index rows) {
  const Index nodes = coordinates.rows();
  const auto axes = static_cast<int>(coordinates.columns());
  const int modes = rigid_body_mode_count(axes);
  if (rows != nodes * axes && rows != nodes * modes) {
    throw InvalidInput(fmt::format(
        "{} nodes in {} dimensions have {} unknowns, or {} with rotations, but the matrix has {} "
        "rows. Nodes without unknowns must be left out. If only some unknowns of a node have been "
        "eliminated, give a row for each unknown.",
        nodes, axes, nodes * axes, nodes * modes, rows));
  }
  return rows == nodes * axes ? axes : modes;
}

void check_components(std::span<const int> components, Index rows, int count) {
  if (std::ssize(components) != rows) {
    throw InvalidInput(fmt::format("there are {} components for {} unknowns; give one for each",
                                   components.size(), rows));
  }
  const auto bad = std::ranges::find_if(components, [&](int c) { return c < 0 || c >= count; });
  if (bad != components.end()) {
    throw InvalidInput(
        fmt::format("the component of unknown {} (counting from 1) is {}, but must be from 0 to {}",
                    bad - components.begin() + 1, *bad, count - 1));
  }
}

MeshHints mesh_hints_of(const Options& options, Index rows) {
  MeshHints hints{.components = options.components};
  const bool has_components = !hints.components.empty();
  if (!options.coordinates) {
    if (has_components) {
      check_components(hints.components, rows, most_tall_columns);
      hints.leaders = first_in_ascending_run(hints.components);
    }
    return hints;
  }

  cpu::Buffer<double> positions = centred_positions(*options.coordinates);
  scale_to_one(positions);
  const auto axes = static_cast<int>(options.coordinates->columns());
  if (rows > rigid_body_mode_count(axes) &&
      std::ranges::all_of(positions, [](double item) { return item == 0; })) {
    throw InvalidInput("the coordinates put every node at one position");
  }
  const bool is_per_node = options.coordinates->rows() != rows;
  if (has_components) {
    check_components(hints.components, rows, rigid_body_mode_count(axes));
    positions =
        is_per_node ? for_each_unknown(positions, axes, hints.components) : std::move(positions);
  }
  hints.coordinates = {axes, std::make_shared<const cpu::Buffer<double>>(std::move(positions))};
  if (is_per_node && !has_components) {
    unknowns_per_node(*options.coordinates, rows);
    return hints;
  }
  hints.leaders = first_at_same_position(hints.coordinates);
  Index next = 0;
  if (!has_components && rows > axes &&
      std::ranges::all_of(hints.leaders, [&](Index leader) { return leader == next++; })) {
    throw InvalidInput(
        "the coordinates have a row for each unknown, but no two are at one position, as the "
        "displacements of a node are. A scalar problem needs no coordinates. For any other, give "
        "the components too.");
  }
  return hints;
}

}  // namespace thalweg::detail
