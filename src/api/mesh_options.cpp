#include "api/mesh_options.hpp"

#include <fmt/core.h>

#include <bit>

#include "base/mix_bits.hpp"
#include "distributed/exchange.hpp"
#include "matrix/owned.hpp"
#include "precond/config.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::repartition {
namespace {

bool has_row_for_each_node(const Options& options, Index rows) {
  return options.coordinates && options.coordinates->rows() != rows;
}

/// Checks the options as far as that can be done on one rank's rows. Coordinates with a row for
/// each unknown are left out, because the other unknowns of a node may be on another rank.
MeshHints checked_hints(const Options& options, const Partition& partition) {
  const Index rows = partition.own().size();
  make_config({.block_size = options.block_size}, options.preconditioner, partition.total());
  if (partition.comm->any(!options.components.empty())) {
    check_components(options.components, rows, most_tall_columns);
  }
  return mesh_hints_of(
      {.coordinates = has_row_for_each_node(options, rows) ? options.coordinates : std::nullopt,
       .components = options.components},
      rows, nullptr);
}

/// Reads coordinates with a row for each node as multigrid does; see docs/finite-elements.md.
/// `nodes` is the number of their rows.
std::vector<Index> position_of_each_row(const Options& options, Index nodes, const Pattern& pattern,
                                        const Partition& partition) {
  const Index rows = pattern.rows();
  const bool is_per_node = has_row_for_each_node(options, rows);
  const Index size = is_per_node && options.components.empty() ? rows / nodes : 1;
  const auto usual_size = static_cast<int>(partition.comm->largest(static_cast<double>(size)));
  const bool is_by_component = usual_size > 1 && options.block_size != usual_size &&
                               is_ordered_by_component(pattern, usual_size, partition);
  std::vector<Index> positions(rows);
  std::vector<Index> seen(most_tall_columns);
  for (Index i = 0; i < rows; ++i) {
    if (is_per_node && !options.components.empty()) {
      positions[i] = seen[options.components[i]]++;
    } else {
      positions[i] = is_by_component ? i % nodes : i / size;
    }
  }
  return positions;
}

/// Returns the coordinates with a row for each unknown, stored by rows.
std::vector<double> coordinates_of_rows(const Matrix<double>& coordinates,
                                        std::span<const Index> position_of_row) {
  const TallMatrix given = tall_copy_of(coordinates, coordinates.rows(), "matrix of coordinates");
  std::vector<double> items;
  for (const Index position : position_of_row) {
    items.insert(items.end(), given.row(position), given.row(position + 1));
  }
  return items;
}

Leaders nodes_by_position(const Matrix<double>& coordinates, std::span<const Index> position_of_row,
                          const Partition& partition) {
  const std::vector<double> items = coordinates_of_rows(coordinates, position_of_row);
  std::vector<std::uint64_t> keys(position_of_row.size());
  for (Index k = 0; k < std::ssize(items); ++k) {
    std::uint64_t& key = keys[k / coordinates.columns()];
    // Adding zero gives both of its signs the same bits.
    key = mix_bits(key ^ std::bit_cast<std::uint64_t>(items[k] + 0.0));
  }
  return nodes_by_key(keys, partition);
}

Matrix<double> permuted_rows(std::span<const double> items, Index width,
                             const RowPermutation& permutation) {
  return owning_dense(permutation.new_partition()->own().size(), width,
                      permutation.to_new_order(items, width), Layout::row_major);
}

void permute_basis(std::optional<Matrix<double>>& basis, std::string_view name,
                   const RowPermutation& permutation) {
  const Partition& old = permutation.old_partition();
  const Index rows = old.own().size();
  const TallMatrix given = basis ? tall_copy_of(*basis, rows, name) : TallMatrix{};
  const int own_width = basis ? given.width : 0;
  const int width = largest_of(&old, own_width);
  if (own_width != width && rows > 0) {
    throw InvalidInput(
        fmt::format("the {} must have the same number of columns on all ranks, but has {} on one "
                    "and {} on another",
                    name, own_width, width));
  }
  if (width > 0) {
    basis = permuted_rows(basis ? given.all() : std::span<const double>(), width, permutation);
  }
}

}  // namespace

MeshNodes find_mesh_nodes(const Options& options, const Pattern& pattern, const Partition& rows) {
  const MeshHints hints = checked_hints(options, rows);
  MeshNodes nodes;
  if (options.coordinates) {
    nodes.position_of_row =
        position_of_each_row(options, options.coordinates->rows(), pattern, rows);
  }
  if (const int size = options.block_size.value_or(1); size > 1) {
    nodes.leaders = consecutive_nodes(size, rows);
  } else if (options.coordinates) {
    nodes.leaders = nodes_by_position(*options.coordinates, nodes.position_of_row, rows);
  } else if (rows.comm->all(hints.leaders || pattern.rows() == 0)) {
    for (const Index leader : hints.leaders.value_or(std::vector<std::int32_t>())) {
      nodes.leaders.push_back(rows.own().first + leader);
    }
  } else {
    nodes.leaders = nodes_from_pattern(pattern, rows);
  }
  return nodes;
}

std::uint64_t fingerprint_of_nodes(const Options& options) {
  RowHash hash(options.block_size.value_or(0));
  hash.add(options.coordinates ? options.coordinates->rows() : -1);
  for (const int component : options.components) {
    hash.add(component);
  }
  return hash.bits();
}

Options permuted_options(const Options& options, std::span<const Index> position_of_row,
                         const RowPermutation& permutation) {
  Comm& comm = *permutation.old_partition().comm;
  Options permuted = options;
  permute_basis(permuted.near_null_space, "near-null space", permutation);
  if (permuted.null_space) {
    permute_basis(permuted.null_space->basis, "null space", permutation);
  }
  if (options.coordinates) {
    const Index axes = options.coordinates->columns();
    permuted.coordinates = permuted_rows(coordinates_of_rows(*options.coordinates, position_of_row),
                                         axes, permutation);
  }
  if (comm.any(!options.components.empty())) {
    permuted.components = permutation.to_new_order<int>(options.components);
  }
  return permuted;
}

}  // namespace thalweg::detail::repartition
