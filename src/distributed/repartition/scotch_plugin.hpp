// PT-Scotch is reached through a library of its own, which is loaded only to repartition a matrix.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "base/comm.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail::repartition {

/// A rank's vertices of a distributed graph, as CSR with global numbers. Each edge is listed once
/// at each of its ends, and none is a loop. Every rank has a vertex, and the weights are positive.
struct WeightedGraph {
  std::span<const Index> offsets;
  std::span<const Index> neighbours;
  std::span<const Index> weights;
};

class GraphPartitioner : public Interface {
public:
  /// Returns a rank for each of this rank's vertices, such that the ranks' weights are nearly equal
  /// and few edges are cut. The call is collective over `comm`, which must join the same ranks as
  /// the partitioner's communicator. The result depends on the graph and its distribution alone.
  virtual std::vector<Index> partition(const WeightedGraph& graph, Comm& comm) = 0;
};

struct ScotchPlugin {
  /// Returns a partitioner that has its own duplicate of the communicator, which `comm` was made
  /// from. The call is collective.
  std::shared_ptr<GraphPartitioner> (*open)(Communicator, Comm& comm);
};

/// Loads the plugin, once. Throws ResourceError, with the reason, if that fails.
const ScotchPlugin& scotch_plugin();

}  // namespace thalweg::detail::repartition
