#include "distributed/repartition/new_order.hpp"

#include <fmt/core.h>

#include "cpu/reordering.hpp"
#include "distributed/repartition/node_graph.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::repartition {
namespace {

/// Returns the new rank of each of the rank's vertices.
std::vector<Index> parts_of(const NodeGraph& graph, GraphPartitioner& partitioner) {
  Comm& comm = *graph.vertices.comm;
  if (graph.vertices.total() <= comm.count()) {
    std::vector<Index> unchanged(graph.weights.size(), comm.rank());
    return unchanged;
  }
  return partitioner.partition({graph.neighbours.offsets, graph.neighbours.items, graph.weights},
                               comm);
}

/// Returns the arcs that join two vertices of this rank's part.
std::vector<Arc> arcs_within_part(const NodeGraph& graph, std::span<const Index> parts) {
  Comm& comm = *graph.vertices.comm;
  const Pattern& neighbours = graph.neighbours;
  const std::vector<Index> part_of_head = look_up(neighbours.items, parts, graph.vertices);
  std::vector<std::vector<Arc>> lists(comm.count());
  for (Index i = 0; i < neighbours.rows(); ++i) {
    for (Index k = neighbours.offsets[i]; k < neighbours.offsets[i + 1]; ++k) {
      if (part_of_head[k] == parts[i]) {
        lists[parts[i]].push_back({graph.vertices.own().first + i, neighbours.items[k]});
      }
    }
  }
  return joined(exchange_lists(comm, lists));
}

/// Returns the place of each row of a part, given the vertex of each and the part's arcs. `total`
/// is the number of vertices in all parts.
std::vector<Index> places_within_part(const std::vector<Index>& vertex_of_row,
                                      std::span<const Arc> arcs, Index total) {
  if (vertex_of_row.empty()) {
    return {};
  }
  std::vector<Index> vertices = vertex_of_row;
  keep_distinct(vertices);
  const Index count = std::ssize(vertices);
  const auto local = [&](Index vertex) {
    return std::ranges::lower_bound(vertices, vertex) - vertices.begin();
  };
  const RowLists<Index> heads = group_by_row<Index>(count, [&](const auto& visit) {
    for (const Arc& arc : arcs) {
      visit(local(arc.tail), local(arc.head));
    }
  });
  const RowLists<Index> members = group_by_row<Index>(count, [&](const auto& visit) {
    for (Index i = 0; i < std::ssize(vertex_of_row); ++i) {
      visit(local(vertex_of_row[i]), i);
    }
  });

  auto order = cpu::breadth_first_order({count, count, heads.offsets, heads.items});
  // A block size need not divide the number of rows, and a short block would shift those after it.
  std::stable_partition(order.begin(), order.end(),
                        [&](Index vertex) { return vertices[vertex] != total - 1; });
  std::vector<Index> places(vertex_of_row.size());
  Index next = 0;
  for (const Index vertex : order) {
    for (const Index row : members.row(vertex)) {
      places[row] = next++;
    }
  }
  return places;
}

}  // namespace

RowPermutation find_new_order(const Pattern& pattern, const Leaders& leaders, const Partition& rows,
                              GraphPartitioner& partitioner) {
  Comm& comm = *rows.comm;
  const NodeGraph graph = node_graph_of(pattern, leaders, rows);
  const std::vector<Index> parts = parts_of(graph, partitioner);

  const std::vector<Index> part_of_row = look_up(graph.vertex_of_row, parts, graph.vertices);
  RowPermutation::RowsByRank sent(comm.count());
  std::vector<std::vector<Index>> vertices(comm.count());
  for (Index i = 0; i < pattern.rows(); ++i) {
    sent[part_of_row[i]].push_back(i);
    vertices[part_of_row[i]].push_back(graph.vertex_of_row[i]);
  }
  // The rows arrive in their old order, so those of a node keep it.
  vertices = exchange_lists(comm, vertices);
  const std::vector<Index> vertex_of_arrival = joined(vertices);
  if (std::ssize(vertex_of_arrival) > max_dimension) {
    throw InvalidInput(
        fmt::format("repartition would give a rank over {} rows; use more ranks", max_dimension));
  }
  const std::vector<Index> places =
      places_within_part(vertex_of_arrival, arcs_within_part(graph, parts), graph.vertices.total());

  RowPermutation::RowsByRank received;
  auto next = places.begin();
  for (const std::vector<Index>& from_one_rank : vertices) {
    received.emplace_back(next, next + std::ssize(from_one_rank));
    next += std::ssize(from_one_rank);
  }
  return {rows, std::move(sent), std::move(received)};
}

}  // namespace thalweg::detail::repartition
