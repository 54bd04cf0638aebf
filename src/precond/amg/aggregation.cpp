// After Vanek, Mandel and Brezina (1996). A coupling is judged against the strongest at both of its
// ends, so that the rule suits any stencil, and a light node cannot tie two heavy ones together.
#include "precond/amg/aggregation.hpp"

#include <algorithm>
#include <cmath>

#include "base/threads.hpp"

namespace thalweg::detail {
namespace {

/// A node whose couplings add up to less than this share of its diagonal joins no aggregate.
constexpr double dominated_share = 0.25;

constexpr std::int32_t undecided = -2;

class Aggregator {
public:
  Aggregator(const HostCsr& couplings, double strength_threshold, int threads)
      : couplings_(couplings),
        strength_threshold_(strength_threshold),
        threads_(threads),
        thresholds_(couplings.rows),
        result_{0, cpu::Buffer<std::int32_t>(couplings.rows)} {}

  Aggregates run() && {
    cpu::for_each_share(couplings_.rows, threads_, [this](Range nodes) { measure(nodes); });
    gather_neighbourhoods();
    attach_the_rest();
    return std::move(result_);
  }

private:
  void measure(Range nodes) {
    for (Index i = nodes.first; i < nodes.end; ++i) {
      double diagonal = 0;
      double total = 0;
      double strongest = 0;
      const Range row = couplings_.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        diagonal += couplings_.indices[k] == i ? couplings_.values[k] : 0;
        total += std::abs(couplings_.values[k]);
        strongest = std::max(strongest, -couplings_.values[k]);
      }
      const bool takes_part =
          diagonal > 0 && strongest > 0 && total > (1 + dominated_share) * diagonal;
      thresholds_[i] = takes_part ? strength_threshold_ * strongest : HUGE_VAL;
      result_.of_node[i] = takes_part ? undecided : Aggregates::none;
    }
  }

  bool is_strong(Index i, Index k) const {
    return -couplings_.values[k] >= std::max(thresholds_[i], thresholds_[couplings_.indices[k]]);
  }

  /// A node whose strong neighbours are all free forms an aggregate with them. Each choice depends
  /// on those before it, so one thread makes them.
  void gather_neighbourhoods() {
    std::int32_t* const of_node = result_.of_node.data();
    for (Index i = 0; i < couplings_.rows; ++i) {
      if (of_node[i] != undecided) {
        continue;
      }
      const Range row = couplings_.row(i);
      bool has_neighbours = false;
      Index k = row.first;
      for (; k < row.end; ++k) {
        const bool strong = is_strong(i, k);
        if (strong && of_node[couplings_.indices[k]] != undecided) {
          break;
        }
        has_neighbours = has_neighbours || strong;
      }
      if (k < row.end || !has_neighbours) {
        continue;
      }
      of_node[i] = static_cast<std::int32_t>(result_.count++);
      for (k = row.first; k < row.end; ++k) {
        if (is_strong(i, k)) {
          of_node[couplings_.indices[k]] = of_node[i];
        }
      }
    }
  }

  /// The neighbour that a free node is to follow: its strongest, preferring a strong one that has
  /// an aggregate. Itself if there is none.
  std::int32_t leader_of(Index i) const {
    auto leader = static_cast<std::int32_t>(i);
    std::pair<bool, double> best{false, 0};
    const Range row = couplings_.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      const std::int32_t j = couplings_.indices[k];
      const std::int32_t theirs = result_.of_node[j];
      const std::pair merit{theirs >= 0 && is_strong(i, k), -couplings_.values[k]};
      if (theirs != Aggregates::none && merit > best) {
        best = merit;
        leader = j;
      }
    }
    return leader;
  }

  void attach_the_rest() {
    std::int32_t* const of_node = result_.of_node.data();
    const cpu::Buffer<std::int32_t> leaders(couplings_.rows);
    cpu::for_each_share(couplings_.rows, threads_, [&](Range nodes) {
      for (Index i = nodes.first; i < nodes.end; ++i) {
        leaders[i] = of_node[i] == undecided ? leader_of(i) : 0;
      }
    });
    // Leaders climb to ever stronger couplings, so their chains are short unless they loop.
    constexpr int longest_chain = 16;
    for (Index i = 0; i < couplings_.rows; ++i) {
      Index last = i;
      for (int link = 0; link < longest_chain && of_node[last] == undecided; ++link) {
        last = leaders[last];
      }
      if (of_node[last] == undecided) {
        of_node[last] = static_cast<std::int32_t>(result_.count++);
      }
      of_node[i] = of_node[last];
    }
  }

  const HostCsr& couplings_;
  double strength_threshold_;
  int threads_;
  /// The least that each node takes for a strong coupling.
  cpu::Buffer<double> thresholds_;
  Aggregates result_;
};

}  // namespace

Aggregates aggregate(const HostCsr& couplings, double strength_threshold, int threads) {
  return Aggregator(couplings, strength_threshold, threads).run();
}

}  // namespace thalweg::detail
