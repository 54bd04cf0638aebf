// A level of a breadth-first search, with s nodes, separates the V nodes before it from the rest. A
// good ordering cuts the graph into pieces of every size V, and the separator of each piece becomes
// a dense block. So each doubling of V adds about s^2 / V entries and s^3 / V flops for every row,
// and one level is the share s / V of a doubling.
#include "direct/fill_estimate.hpp"

#include <cmath>
#include <vector>

namespace thalweg::detail {
namespace {

/// These are about the lower quartiles of the true counts over the sums, on the finite-element
/// systems and the public matrices of docs/benchmarks.md.
constexpr double entries_factor = 0.25;
constexpr double flops_factor = 0.15;

/// A search is not ended before it has seen so many nodes.
constexpr double least_sample = 500;

/// Searches one connected component after another. Nodes with very many neighbours are left out,
/// since an ordering puts them last.
class LevelSearch {
public:
  explicit LevelSearch(const CsrView& graph)
      : graph_(graph),
        most_neighbours_(10 * static_cast<Index>(std::sqrt(graph.rows))),
        is_seen_(graph.rows) {}

  /// Returns whether the node starts a new component.
  bool start_at(Index node) {
    next_.clear();
    visit(node);
    level_.swap(next_);
    return !level_.empty();
  }

  double width() const { return static_cast<double>(level_.size()); }

  void advance() {
    next_.clear();
    for (const Index node : level_) {
      const Range row = graph_.row(node);
      for (Index k = row.first; k < row.end; ++k) {
        visit(graph_.indices[k]);
      }
    }
    level_.swap(next_);
  }

private:
  void visit(Index node) {
    if (node < graph_.rows && !is_seen_[node]) {
      is_seen_[node] = true;
      if (graph_.row(node).size() <= most_neighbours_) {
        next_.push_back(node);
      }
    }
  }

  const CsrView& graph_;
  Index most_neighbours_;
  std::vector<bool> is_seen_;
  std::vector<Index> level_;
  std::vector<Index> next_;
};

}  // namespace

FactorSize least_likely_fill(double rows, double entries) {
  const double triangle = (entries + rows) / 2;
  // A chain has no fill.
  const double filled = entries > 3.5 * rows ? 2 * triangle : triangle;
  const double factor_entries = std::min(filled, rows * (rows + 1) / 2);
  return {rows, entries, factor_entries, factor_entries * factor_entries / std::max(rows, 1.0)};
}

FactorSize estimate_fill(const CsrView& part, FactorSize whole,
                         const std::function<bool(const FactorSize&)>& is_too_large) {
  const FactorSize least = least_likely_fill(whole.rows, whole.matrix_entries);
  whole = least;
  LevelSearch search(part);
  // These are the nodes of the finished components, and their sums.
  FactorSize finished;
  for (Index k = 0; k < part.rows; ++k) {
    if (!search.start_at((k + part.rows / 2) % part.rows)) {
      continue;
    }
    double volume = 0;
    double row_entries = 0;
    double row_flops = 0;
    for (; search.width() > 0; search.advance()) {
      const double width = search.width();
      volume += width;
      const double term = width * width * width / (volume * volume);
      row_entries += entries_factor * term;
      row_flops += flops_factor * term * width;
      const double growth = whole.rows / (finished.rows + volume);
      whole.entries = std::max(least.entries, growth * (finished.entries + volume * row_entries));
      whole.flops = std::max(least.flops, growth * (finished.flops + volume * row_flops));
      if (finished.rows + volume >= least_sample && is_too_large(whole)) {
        return whole;
      }
    }
    finished.rows += volume;
    finished.entries += volume * row_entries;
    finished.flops += volume * row_flops;
  }
  return whole;
}

}  // namespace thalweg::detail
