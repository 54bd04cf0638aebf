#include "api/node_coordinates.hpp"

#include <fmt/core.h>

#include <numeric>

#include "distributed/exchange.hpp"
#include "io/entry_router.hpp"
#include "matrix/owned.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

bool is_interleaved(std::span<const int> components, Index first, Index node_size) {
  return std::ranges::all_of(components,
                             [&](int component) { return component == first++ % node_size; });
}

std::vector<Index> own_nodes(Range unknowns, Index node_size) {
  if (unknowns.first % node_size != 0) {
    throw InvalidInput(
        fmt::format("a node has {} unknowns, so the granule of the rows must be a multiple of that",
                    node_size));
  }
  std::vector<Index> nodes(unknowns.size() / node_size);
  std::iota(nodes.begin(), nodes.end(), unknowns.first / node_size);
  return nodes;
}

/// The kth unknown of each component, counted over all ranks, belongs to node k.
std::vector<Index> node_of_each_unknown(Comm& comm, std::span<const int> components, Index nodes,
                                        Index node_size, const std::string& path) {
  std::vector<Index> next_node(node_size);
  for (int component = 0; component < node_size; ++component) {
    next_node[component] = place_among_ranks(comm, std::ranges::count(components, component)).first;
  }
  std::vector<Index> wanted;
  for (const int component : components) {
    if (component >= node_size || next_node[component] >= nodes) {
      throw InvalidInput(fmt::format(
          "{}: with coordinates for {} nodes, each component from 0 to {} must occur {} times",
          path, nodes, node_size - 1, nodes));
    }
    wanted.push_back(next_node[component]++);
  }
  return wanted;
}

/// Asks the ranks that hold these nodes for their coordinates.
Matrix<double> fetch(const NodeCoordinates& coordinates, const std::vector<Index>& wanted) {
  const Partition& nodes = coordinates.nodes;
  Comm& comm = *nodes.comm;
  const Index axes = coordinates.axes;
  std::vector<std::vector<Index>> requests(comm.count());
  for (const Index node : wanted) {
    requests[nodes.owner_of(node)].push_back(node);
  }
  std::vector<std::vector<double>> answers;
  for (const std::vector<Index>& request : exchange_lists(comm, requests)) {
    std::vector<double>& answer = answers.emplace_back();
    for (const Index node : request) {
      const auto row = coordinates.items.begin() + (node - nodes.own().first) * axes;
      answer.insert(answer.end(), row, row + axes);
    }
  }
  answers = exchange_lists(comm, answers);

  std::vector<double> items;
  std::vector<Index> used(comm.count());
  for (const Index node : wanted) {
    const int owner = nodes.owner_of(node);
    const auto row = answers[owner].begin() + axes * used[owner]++;
    items.insert(items.end(), row, row + axes);
  }
  return owning_dense(std::ssize(wanted), axes, std::move(items), Layout::row_major);
}

}  // namespace

Matrix<double> coordinates_for(const Partition& unknowns, const NodeCoordinates& coordinates,
                               std::span<const int> components,
                               const std::string& components_path) {
  Comm& comm = *unknowns.comm;
  const Index nodes = coordinates.nodes.total();
  const Index node_size = nodes > 0 ? unknowns.total() / nodes : 1;
  // If the unknowns are in any other order, a rank's rows are not those of whole nodes.
  if (node_size == 1 || comm.all(is_interleaved(components, unknowns.own().first, node_size))) {
    return fetch(coordinates, own_nodes(unknowns.own(), node_size));
  }
  return fetch(coordinates,
               node_of_each_unknown(comm, components, nodes, node_size, components_path));
}

}  // namespace thalweg::detail
