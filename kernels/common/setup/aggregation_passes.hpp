// Aggregation around a distance-2 maximal independent set of the strong graph (Vanek, Mandel and
// Brezina, 1996). No pass reads what another node writes in it, so the aggregates depend on neither
// the order of the work nor the back end.
#pragma once

#include <algorithm>
#include <cfloat>

#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// The strong graph, and the neighbourhoods of its roots.
struct RootSearch {
  /// This marks a node that may become a root.
  static constexpr std::int32_t candidate = -2;
  /// These stand for the root of a ghost that is one itself, and of one that is next to one.
  static constexpr std::int32_t ghost_root = 0;
  static constexpr std::int32_t taken_ghost = 1;

  CsrView couplings;
  /// For each coupling, 1 if it is strong at both ends.
  std::uint8_t* is_strong;
  /// The root whose neighbourhood holds the node, or a negative number.
  std::int32_t* root;
};

/// Marks the strong couplings, and makes each node that has one a candidate. A coupling is judged
/// at both ends, so that a light node cannot tie two heavy ones together.
struct MarkStrongCouplings {
  RootSearch search;
  const double* threshold;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const CsrView& couplings = search.couplings;
    const Range row = couplings.row(i);
    // A threshold of 0 still leaves out the couplings that are not negative.
    const double own = std::max(threshold[i], DBL_MIN);
    std::uint8_t any = 0;
    for (Index k = row.first; k < row.end; ++k) {
      const double weight = -couplings.values[k];
      const std::uint8_t strong = weight >= std::max(own, threshold[couplings.indices[k]]) ? 1 : 0;
      search.is_strong[k] = strong;
      any |= strong;
    }
    search.root[i] = any != 0 ? RootSearch::candidate : no_label;
  }
};

/// Puts a boundary node that no root has taken in the neighbourhood of another rank's root.
struct JoinGhostRoots {
  RootSearch search;
  const std::int32_t* boundary;

  THALWEG_HOST_DEVICE void operator()(Index place) const {
    const Index i = boundary[place];
    const Range row = search.couplings.row(i);
    for (Index k = row.first; k < row.end && search.root[i] < 0; ++k) {
      const std::int32_t j = search.couplings.indices[k];
      if (j >= search.couplings.rows && search.is_strong[k] != 0 &&
          search.root[j] == RootSearch::ghost_root) {
        search.root[i] = j;
      }
    }
  }
};

/// Gives each node that no root has taken a neighbour to follow: its strongest, preferring a strong
/// one that has an aggregate. A node with no such neighbour follows itself.
struct ChooseLeaders {
  RootSearch search;
  const double* threshold;
  GlobalOrder order;
  std::int32_t* leader;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    if (search.root[i] >= 0 || threshold[i] == HUGE_VAL) {
      leader[i] = search.root[i];
      return;
    }
    const CsrView& couplings = search.couplings;
    const Range row = couplings.row(i);
    // A merit holds, from its highest bit down, the preference, the weight, and bits of the
    // neighbour's number that break ties.
    constexpr std::uint32_t tie_bits = (1U << 29U) - 1;
    std::uint64_t best = 0;
    auto chosen = static_cast<std::int32_t>(i);
    for (Index k = row.first; k < row.end; ++k) {
      const std::int32_t j = couplings.indices[k];
      const double weight = -couplings.values[k];
      const std::uint64_t preferred = (search.root[j] >= 0 ? 1U : 0U) & search.is_strong[k];
      const std::uint64_t merit = preferred << 63U |
                                  std::bit_cast<std::uint64_t>(rounded_for_ties(weight)) |
                                  (~static_cast<std::uint32_t>(order.place_of(j)) & tie_bits);
      const bool is_better = (weight > 0) & (threshold[j] != HUGE_VAL) & (merit > best);
      best = is_better ? merit : best;
      chosen = is_better ? j : chosen;
    }
    leader[i] = chosen;
  }
};

/// Sets each node's root to the one at the end of its chain of leaders. Leaders climb to ever
/// stronger couplings, so a chain is short unless it loops. A node whose chain does not end in an
/// aggregate is one by itself.
struct FollowLeaders {
  const std::int32_t* root;
  const std::int32_t* leader;
  std::int32_t* final_root;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    constexpr int longest_chain = 16;
    std::int32_t last = leader[i];
    if (last == no_label) {
      final_root[i] = no_label;
      return;
    }
    for (int link = 0; link < longest_chain && root[last] < 0; ++link) {
      last = leader[last];
    }
    final_root[i] = root[last] >= 0 ? root[last] : static_cast<std::int32_t>(i);
  }
};

}  // namespace thalweg::detail
