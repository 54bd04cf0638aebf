// The graph that is partitioned: it has a vertex for each node, and an edge wherever a row of one
// node has an entry in a column of another.
#pragma once

#include "distributed/repartition/nodes.hpp"

namespace thalweg::detail::repartition {

/// An edge as it is seen from one of its ends, in global numbers.
struct Arc {
  Index tail;
  Index head;
};

struct NodeGraph {
  /// The vertices are in the order of their first rows. They are spread evenly over the ranks,
  /// wherever those rows are.
  Partition vertices;
  /// The graph is undirected and has no loops, even if the matrix's pattern is unsymmetric.
  Pattern neighbours;
  /// The entries in each vertex's rows, with at least one for each row.
  std::vector<Index> weights;
  /// The vertex of each of the rank's rows of the matrix.
  std::vector<Index> vertex_of_row;
};

/// The call is collective. `rows` is the partition of the pattern's rows.
NodeGraph node_graph_of(const Pattern& pattern, const Leaders& leaders, const Partition& rows);

}  // namespace thalweg::detail::repartition
