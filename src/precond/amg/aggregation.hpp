// Groups strongly coupled nodes into aggregates, each of which is a node of the next level.
#pragma once

#include "matrix/host_csr.hpp"

namespace thalweg::detail {

struct Aggregates {
  /// For a node that smoothing alone deals with.
  static constexpr std::int32_t none = -1;

  Index count = 0;
  cpu::Buffer<std::int32_t> of_node;
};

/// Negative entries of `couplings` join nodes, the more strongly the larger they are. One is strong
/// if it is at least `strength_threshold` of the strongest at either end.
Aggregates aggregate(const HostCsr& couplings, double strength_threshold, int threads);

}  // namespace thalweg::detail
