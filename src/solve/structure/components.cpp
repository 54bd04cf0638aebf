#include "solve/structure/components.hpp"

#include <cmath>
#include <numeric>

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

  /// A quick test that may miss two members of one set.
  bool are_siblings(Index first, Index second) const { return parents_[first] == parents_[second]; }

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

}  // namespace

template <class T>
Components find_components(const RowGraph<T>& graph, std::span<const T> diagonal, double strength) {
  const Range own = graph.own();
  cpu::ScratchVector<double> limits(own.size());
  cpu::for_each_index(strength > 0 ? own.size() : 0, graph.threads(),
                      [&](Index i) { limits[i] = std::sqrt(strength * diagonal[i]); });
  const auto thresholds = graph.with_ghosts(std::move(limits));
  DisjointSets sets(own.size());
  cpu::ScratchVector<char> has_edge(own.size());
  std::vector<Link> crossings;
  const bool is_triangle = graph.is_triangle();
  const auto join = [&](Index i, Index j, T value) {
    const bool is_inside = own.contains(j);
    if (is_inside && ((j > i && !is_triangle) || sets.are_siblings(i - own.first, j - own.first))) {
      return;
    }
    if (std::abs(value) >= thresholds[i] * thresholds[j]) {
      has_edge[i - own.first] = 1;
      if (is_inside) {
        has_edge[j - own.first] = 1;
        sets.unite(i - own.first, j - own.first);
      } else {
        crossings.push_back({i, j});
      }
    }
  };
  // A thread's sets stay within its own rows until the second stage.
  const auto join_within = [&](Index i, Index j, T value, Range rows) {
    if (!rows.contains(j)) {
      return own.contains(j) && j > i && !is_triangle;
    }
    join(i, j, value);
    return true;
  };
  graph.for_each_unsettled_edge(join_within, join);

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
    cpu::ScratchVector<Index> roots(own.size());
    for (Index i = 0; i < own.size(); ++i) {
      roots[i] = own.first + sets.root_of(i);
    }
    const auto root_of = graph.with_ghosts(std::move(roots));
    for (Link& crossing : crossings) {
      crossing = {root_of[crossing.first], root_of[crossing.second]};
    }
    keep_distinct(crossings);
    merge_labels(allgather(graph.partition(), std::move(crossings)), found.labels);
  }
  return found;
}

template Components find_components(const RowGraph<float>&, std::span<const float>, double);
template Components find_components(const RowGraph<double>&, std::span<const double>, double);

}  // namespace thalweg::detail
