// Groups strongly coupled nodes into aggregates, each of which is a node of the next level.
#pragma once

#include "matrix/host_csr.hpp"

namespace thalweg::detail {

struct Aggregates {
  /// This marks a node that joins no aggregate, because smoothing alone deals with it.
  static constexpr std::int32_t none = -1;

  Index count = 0;
  cpu::Buffer<std::int32_t> of_node;
};

/// Aggregates the graph whose edges are the negative entries of `couplings`. An edge is strong if
/// it is at least `strength_threshold` times the strongest at either end.
Aggregates aggregate(const HostCsr& couplings, double strength_threshold, int threads);

}  // namespace thalweg::detail
