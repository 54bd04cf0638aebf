#include "precond/mesh_hints.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <set>

#include "base/mix_bits.hpp"
#include "common/rigid_body_row.hpp"
#include "distributed/exchange.hpp"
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
std::optional<std::vector<std::int32_t>> first_in_ascending_run(std::span<const int> components,
                                                                const Partition* partition) {
  const auto count =
      largest_of(partition, std::ssize(std::set(components.begin(), components.end())));
  std::vector<std::int32_t> leaders(components.size());
  Index in_whole_runs = 0;
  for (Index i = 1; i < std::ssize(components); ++i) {
    leaders[i] = components[i] > components[i - 1] ? leaders[i - 1] : static_cast<std::int32_t>(i);
    in_whole_runs += i - leaders[i] + 1 == count ? count : 0;
  }
  // Two components in a random order put half of the rows in such runs.
  const bool are_nodes =
      3 * total_of(partition, in_whole_runs) > 2 * total_of(partition, std::ssize(components));
  return are_nodes ? std::optional(std::move(leaders)) : std::nullopt;
}

/// Gives the kth unknown of each component the position of node k.
cpu::Buffer<double> for_each_unknown(const cpu::Buffer<double>& positions, Index axes,
                                     std::span<const int> components) {
  const Index nodes = positions.size() / axes;
  cpu::Buffer<double> spread(std::ssize(components) * axes);
  std::vector<Index> seen(rigid_body_mode_count(static_cast<int>(axes)));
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

/// Returns false if all items of all ranks are 0.
bool scale_to_one(const cpu::Buffer<double>& items, const Partition* partition) {
  double largest = 0;
  for (const double item : items) {
    largest = std::max(largest, std::abs(item));
  }
  largest = largest_of(partition, largest);
  for (double& item : items) {
    item = largest > 0 ? item / largest : 0;
  }
  return largest > 0;
}

/// Adds the coordinates to hints that have the components already.
void add_coordinates(const Matrix<double>& coordinates, Index rows, const Partition* partition,
                     MeshHints& hints) {
  cpu::Buffer<double> positions = centred_positions(coordinates, partition);
  const auto axes = static_cast<int>(coordinates.columns());
  const Index all_rows = total_of(partition, rows);
  if (!scale_to_one(positions, partition) && all_rows > rigid_body_mode_count(axes)) {
    throw InvalidInput("the coordinates put every node at one position");
  }
  const bool is_per_node = total_of(partition, coordinates.rows() != rows ? 1 : 0) > 0;
  if (hints.has_components()) {
    check_components(hints.components, rows, rigid_body_mode_count(axes));
    positions = coordinates.rows() != rows ? for_each_unknown(positions, axes, hints.components)
                                           : std::move(positions);
  }
  hints.coordinates = {axes, std::make_shared<const cpu::Buffer<double>>(std::move(positions))};
  if (is_per_node && !hints.has_components()) {
    const int own_size = rows > 0 ? unknowns_per_node(coordinates, rows) : 0;
    if (const int size = largest_of(partition, own_size); rows > 0 && size != own_size) {
      throw InvalidInput(fmt::format(
          "the coordinates give a node {} unknowns, but on another rank {}", own_size, size));
    }
    return;
  }
  const std::vector<std::int32_t>& leaders =
      hints.leaders.emplace(first_at_same_position(hints.coordinates));
  Index next = 0;
  const Index followers = std::ranges::count_if(leaders, [&](Index at) { return at != next++; });
  if (!hints.has_components() && total_of(partition, followers) == 0 && all_rows > axes) {
    throw InvalidInput(
        "the coordinates have a row for each unknown, but no two are at one position, as the "
        "displacements of a node are. A scalar problem needs no coordinates. For any other, give "
        "the components too, as you must if the unknowns of a node are on different ranks.");
  }
}

}  // namespace

cpu::Buffer<double> centred_positions(const Matrix<double>& coordinates,
                                      const Partition* partition) {
  check_readable(coordinates, "finding the rigid-body modes");
  const Index count = coordinates.rows();
  const Index axes = coordinates.columns();
  if (axes != 2 && axes != 3) {
    throw InvalidInput(fmt::format(
        "the coordinates are {} x {}, but must have a row for each node, and 2 or 3 columns", count,
        axes));
  }
  cpu::Buffer<double> positions = tall_items_of(coordinates, count, "matrix of coordinates");
  const auto all = static_cast<double>(total_of(partition, count));
  for (Index axis = 0; axis < axes; ++axis) {
    double centre = 0;
    for (Index i = 0; i < count; ++i) {
      centre += positions[i * axes + axis] / all;
    }
    centre = total_of(partition, centre);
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

std::optional<Matrix<double>> coordinates_of(const Options& options, Index rows,
                                             const Partition* partition) {
  if (!options.coordinates || partition == nullptr) {
    return options.coordinates;
  }
  const Index own_axes = rows > 0 ? std::max<Index>(options.coordinates->columns(), 0) : 0;
  const Index axes = largest_of(partition, own_axes);
  if (rows > 0 && own_axes != axes) {
    throw InvalidInput(
        fmt::format("the coordinates have {} columns, but {} on another rank", own_axes, axes));
  }
  return rows > 0 ? *options.coordinates : Matrix<double>(Dense<double>{0, axes, {}});
}

MeshHints mesh_hints_of(const Options& options, Index rows, const Partition* partition) {
  MeshHints hints{.components = options.components};
  const std::optional<Matrix<double>> coordinates = coordinates_of(options, rows, partition);
  if (total_of(partition, std::ssize(hints.components)) > 0) {
    if (!coordinates) {
      check_components(hints.components, rows, most_tall_columns);
    }
    const int last = hints.components.empty() ? 0 : std::ranges::max(hints.components);
    hints.component_count = 1 + largest_of(partition, std::clamp(last, 0, most_tall_columns));
  }
  if (coordinates) {
    add_coordinates(*coordinates, rows, partition, hints);
  } else if (hints.has_components()) {
    hints.leaders = first_in_ascending_run(hints.components, partition);
  }
  return hints;
}

}  // namespace thalweg::detail
