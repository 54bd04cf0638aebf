#include "solve/structure/components.hpp"

#include <cmath>
#include <numeric>

#include "base/simd.hpp"

namespace thalweg::detail {
namespace {

/// Union-find with path halving. The root of a set is its least member.
class DisjointSets {
public:
  explicit DisjointSets(Index size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  std::int32_t root_of(Index member) {
    auto at = static_cast<std::int32_t>(member);
    while (parents_[at] != at) {
      at = parents_[at] = parents_[parents_[at]];
    }
    return at;
  }

  void unite(Index first, Index second) {
    const std::int32_t one = root_of(first);
    const std::int32_t other = root_of(second);
    parents_[std::max(one, other)] = std::min(one, other);
  }

  /// Members with the same parent are in one set. Those of one set may have different parents.
  const std::int32_t* parents() const { return parents_.data(); }

private:
  cpu::ScratchVector<std::int32_t> parents_;
};

struct Link {
  Index first;
  Index second;

  friend auto operator<=>(const Link&, const Link&) = default;
};

/// Gives one label to all pieces that `links` connect. Every rank must pass the same links.
void merge_labels(const std::vector<Link>& links, std::vector<Index>& labels) {
  std::vector<Index> linked;
  for (const Link& link : links) {
    linked.insert(linked.end(), {link.first, link.second});
  }
  keep_distinct(linked);
  const auto place_of = [&](Index label) {
    return std::ranges::lower_bound(linked, label) - linked.begin();
  };
  DisjointSets sets(std::ssize(linked));
  for (const Link& link : links) {
    sets.unite(place_of(link.first), place_of(link.second));
  }
  for (Index& label : labels) {
    if (std::ranges::binary_search(linked, label)) {
      label = linked[sets.root_of(place_of(label))];
    }
  }
}

/// Gives one label to the pieces of all ranks that `crossings` connect, each of which is an edge
/// from one of the rank's rows to a ghost. If there are many, labels first spread between
/// neighbours, which settles the small components. Every rank is then told the links that are left.
template <class T>
void merge_across_ranks(const RowGraph<T>& graph, const std::vector<Link>& crossings,
                        Components& found) {
  constexpr Index few_links_per_rank = 8;
  constexpr int most_rounds = 8;
  const Partition& partition = *graph.partition();
  const Index first = graph.own().first;
  for (int round = 0;; ++round) {
    const auto label_of = graph.with_ghosts(
        [&](Index i) { return found.label_of(i) >= 0 ? found.label_of(i) : first + i; });
    std::vector<Link> links;
    std::vector<Index> lowered = found.labels;
    for (const auto [i, j] : crossings) {
      const Link link{label_of(i), label_of(j)};
      if (link.first != link.second && (links.empty() || link != links.back())) {
        links.push_back(link);
      }
      Index& label = lowered[found.piece_of_row[i - first]];
      label = std::min(label, link.second);
    }
    keep_distinct(links);
    if (round == most_rounds ||
        total_of(&partition, std::ssize(links)) <= few_links_per_rank * partition.comm->count()) {
      merge_labels(allgather(&partition, std::move(links)), found.labels);
      return;
    }
    found.labels = std::move(lowered);
  }
}

}  // namespace

template <class T>
Components find_components(const RowGraph<T>& graph, std::span<const T> diagonal, double strength) {
  const Range own = graph.own();
  const auto threshold_of = graph.with_ghosts(
      [&](Index i) { return strength > 0 ? std::sqrt(strength * diagonal[i]) : 0; });
  DisjointSets sets(own.size());
  cpu::ScratchVector<char> has_edge(own.size());
  std::vector<Link> crossings;
  const bool is_triangle = graph.is_triangle();
  const auto is_strong = [&](Index i, Index j, T value) {
    return value != 0 && std::abs(value) >= threshold_of(i) * threshold_of(j);
  };
  const auto unite = [&](Index i, Index j) {
    has_edge[i - own.first] = has_edge[j - own.first] = 1;
    sets.unite(i - own.first, j - own.first);
  };
  // A thread's sets stay within its own rows until the second stage.
  const auto join_within = [&, parents = sets.parents(), own, is_triangle](const auto row,
                                                                           Range rows) {
    const Index i = row.number;
    // The edges above the diagonal of a full matrix are met again below it.
    const Index end = is_triangle ? rows.end : i;
    const Index last_settled = is_triangle ? rows.end : own.end;
    bool is_settled = true;
    cpu::prefetch(row.values, 8 * row.size * sizeof(T));
    std::int32_t parent = parents[i - own.first];
    for (Index k = 0; k < row.size; ++k) {
      const Index j = row.column(k);
      if (j >= end) {
        is_settled = j < last_settled ? is_settled : false;
      } else if (j < rows.first) {
        is_settled = false;
      } else if (parents[j - own.first] != parent && is_strong(i, j, row.values[k])) {
        unite(i, j);
        parent = parents[i - own.first];
      }
    }
    return is_settled;
  };
  graph.for_each_unsettled_edge(join_within, [&](Index i, Index j, T value) {
    if (!own.contains(j)) {
      if (is_strong(i, j, value)) {
        has_edge[i - own.first] = 1;
        crossings.push_back({i, j});
      }
    } else if ((is_triangle || j < i) &&
               sets.parents()[i - own.first] != sets.parents()[j - own.first] &&
               is_strong(i, j, value)) {
      unite(i, j);
    }
  });

  Components found{cpu::ScratchVector<std::int32_t>(own.size(), Components::none), {}};
  for (Index i = 0; i < own.size(); ++i) {
    if (const Index root = sets.root_of(i); root != i) {
      found.piece_of_row[i] = found.piece_of_row[root];
    } else if (has_edge[i] != 0) {
      found.piece_of_row[i] = static_cast<std::int32_t>(found.labels.size());
      found.labels.push_back(own.first + i);
    }
  }

  if (graph.partition() != nullptr) {
    merge_across_ranks(graph, crossings, found);
  }
  return found;
}

template Components find_components(const RowGraph<float>&, std::span<const float>, double);
template Components find_components(const RowGraph<double>&, std::span<const double>, double);

}  // namespace thalweg::detail
