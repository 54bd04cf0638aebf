#include "distributed/repartition/node_graph.hpp"

#include "distributed/exchange.hpp"

namespace thalweg::detail::repartition {
namespace {

Partition even_partition(Index total, const std::shared_ptr<Comm>& comm) {
  Partition even{comm, {}};
  for (Index rank = 0; rank <= comm->count(); ++rank) {
    even.starts.push_back(rank * (total / comm->count()) + std::min(rank, total % comm->count()));
  }
  return even;
}

void number_vertices(const Leaders& leaders, const Partition& rows, NodeGraph& graph) {
  std::vector<Index> numbers(leaders.size());
  Index count = 0;
  for (Index i = 0; i < std::ssize(leaders); ++i) {
    numbers[i] = count;
    count += leaders[i] == rows.own().first + i ? 1 : 0;
  }
  const Partition led = partition_with(count, rows.comm);
  for (Index& number : numbers) {
    number += led.own().first;
  }
  graph.vertices = even_partition(led.total(), rows.comm);
  graph.vertex_of_row = look_up(leaders, numbers, rows);
}

std::vector<Index> vertex_weights(const Pattern& pattern, const NodeGraph& graph) {
  struct Share {
    Index vertex;
    Index entries;
  };
  std::vector<Share> shares(pattern.rows());
  for (Index i = 0; i < pattern.rows(); ++i) {
    shares[i] = {graph.vertex_of_row[i], std::max<Index>(pattern.length(i), 1)};
  }
  const Range own = graph.vertices.own();
  std::vector<Index> weights(own.size());
  for (const Share& share : send_to_owners(&graph.vertices, std::move(shares), &Share::vertex)) {
    weights[share.vertex - own.first] += share.entries;
  }
  return weights;
}

/// Returns both arcs of each edge that the rank's rows make. Some may repeat.
std::vector<Arc> arcs_of(const Pattern& pattern, std::span<const Index> vertex_of_row,
                         const Partition& rows) {
  const std::vector<Index> vertex_of_entry = look_up(pattern.items, vertex_of_row, rows);
  std::vector<Arc> arcs;
  std::vector<Index> heads;
  for (Index first = 0, end = 0; first < pattern.rows(); first = end) {
    // The consecutive rows of a node are taken together, since they repeat each other's edges.
    const Index tail = vertex_of_row[first];
    while (end < pattern.rows() && vertex_of_row[end] == tail) {
      ++end;
    }
    heads.assign(vertex_of_entry.begin() + pattern.offsets[first],
                 vertex_of_entry.begin() + pattern.offsets[end]);
    keep_distinct(heads);
    for (const Index head : heads) {
      if (head != tail) {
        arcs.push_back({tail, head});
        arcs.push_back({head, tail});
      }
    }
  }
  return arcs;
}

/// The arcs' tails must be among the vertices `own`.
Pattern distinct_heads(std::span<const Arc> arcs, Range own) {
  RowLists<Index> heads = group_by_row<Index>(own.size(), [&](const auto& visit) {
    for (const Arc& arc : arcs) {
      visit(arc.tail - own.first, arc.head);
    }
  });
  Pattern distinct;
  for (Index i = 0; i < heads.rows(); ++i) {
    std::ranges::sort(heads.row(i));
    std::ranges::unique_copy(heads.row(i), std::back_inserter(distinct.items));
    distinct.end_row();
  }
  return distinct;
}

}  // namespace

NodeGraph node_graph_of(const Pattern& pattern, const Leaders& leaders, const Partition& rows) {
  NodeGraph graph;
  number_vertices(leaders, rows, graph);
  graph.weights = vertex_weights(pattern, graph);
  graph.neighbours = distinct_heads(
      send_to_owners(&graph.vertices, arcs_of(pattern, graph.vertex_of_row, rows), &Arc::tail),
      graph.vertices.own());
  return graph;
}

}  // namespace thalweg::detail::repartition
