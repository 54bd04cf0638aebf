// A rank's rows of a stored matrix as the edges of a graph, for analyses on the host.
#pragma once

#include <vector>

#include "base/scratch_vector.hpp"
#include "base/threads.hpp"
#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {

/// Rows and columns are numbered globally. The columns that other ranks own are the ghosts.
template <class T>
class RowGraph {
public:
  /// The matrix must be on the host, and have valid indices. `partition` may be null.
  RowGraph(Matrix<T> rows, const Partition* partition, int threads)
      : rows_(std::move(rows)),
        partition_(partition),
        threads_(threads),
        own_(partition != nullptr ? partition->own() : Range{0, rows_.rows()}) {
    if (partition != nullptr) {
      find_ghosts();
    }
  }

  const Matrix<T>& matrix() const { return rows_; }
  const Partition* partition() const { return partition_; }
  int threads() const { return threads_; }
  Range own() const { return own_; }
  bool is_triangle() const { return rows_.triangle() != Triangle::full; }

  /// Calls visit(i, j, value) for each stored entry that is off the diagonal and not zero.
  template <class Visit>
  void for_each_edge(const Visit& visit) const {
    const Index first = own_.first;
    for_each_entry(rows_, [&](Index i, Index j, T value) {
      if (first + i != j && value != 0) {
        visit(first + i, j, value);
      }
    });
  }

  /// Whether test(value) holds for some edge.
  template <class Test>
  bool has_edge_where(const Test& test) const {
    bool is_found = false;
    const auto visit = [&](Index /*i*/, Index /*j*/, T value) { is_found |= test(value); };
    const auto* const csr = std::get_if<Csr<T>>(&rows_.form());
    if (csr == nullptr) {
      for_each_edge(visit);
    }
    for (Index i = 0; csr != nullptr && i < own_.size() && !is_found; ++i) {
      for_each_edge_of(*csr, i, visit);
    }
    return is_found;
  }

  /// Visits the edges in two stages, of which the first is parallel. Each thread calls
  /// settle(i, j, value, its rows) for the edges of its own rows. The rows for which that has ever
  /// returned false are then given to visit(i, j, value), by one thread and in their order.
  template <class Settle, class Visit>
  void for_each_unsettled_edge(const Settle& settle, const Visit& visit) const {
    const auto* const csr = std::get_if<Csr<T>>(&rows_.form());
    if (csr == nullptr) {
      for_each_edge(visit);
      return;
    }
    std::vector<std::vector<std::int32_t>> unsettled(threads_);
    cpu::for_each_part(threads_, [&](int part) {
      const Range rows = cpu::share(own_.size(), part, threads_);
      const Range global{own_.first + rows.first, own_.first + rows.end};
      const Csr<T> local = *csr;
      for (Index i = rows.first; i < rows.end; ++i) {
        bool is_settled = true;
        for_each_edge_of(local, i, [&](Index row, Index j, T value) {
          is_settled &= settle(row, j, value, global);
        });
        if (!is_settled) {
          unsettled[part].push_back(static_cast<std::int32_t>(i));
        }
      }
    });
    for (const Index i : joined(unsettled)) {
      for_each_edge_of(*csr, i, visit);
    }
  }

  /// An item for each of the rank's rows, and for each ghost.
  template <class Item>
  class Values {
  public:
    Item operator[](Index row) const {
      return own_.contains(row)
                 ? items_[row - own_.first]
                 : items_[own_.size() + (std::ranges::lower_bound(ghosts_, row) - ghosts_.begin())];
    }

  private:
    friend RowGraph;
    Values(Range own, std::span<const Index> ghosts, cpu::ScratchVector<Item> items)
        : own_(own), ghosts_(ghosts), items_(std::move(items)) {}

    Range own_;
    std::span<const Index> ghosts_;
    cpu::ScratchVector<Item> items_;
  };

  /// Takes an item for each of the rank's rows, and fetches those of the ghosts. The result must
  /// not outlive the graph.
  template <class Item>
  Values<Item> with_ghosts(cpu::ScratchVector<Item> items) const {
    if (partition_ != nullptr) {
      std::vector<std::vector<Item>> replies;
      for (const std::vector<Index>& rows : requests_) {
        std::vector<Item>& reply = replies.emplace_back();
        for (const Index row : rows) {
          reply.push_back(items[row - own_.first]);
        }
      }
      const std::vector<Item> fetched = joined(exchange_lists(*partition_->comm, replies));
      items.insert(items.end(), fetched.begin(), fetched.end());
    }
    return {own_, ghosts_, std::move(items)};
  }

private:
  template <class Visit>
  void for_each_edge_of(const Csr<T>& csr, Index i, const Visit& visit) const {
    const CsrPattern pattern(csr);
    const Index row = own_.first + i;
    const Range positions = pattern.row(i);
    for (Index k = positions.first; k < positions.end; ++k) {
      if (const Index j = pattern.column(k); j != row && csr.values[k] != 0) {
        visit(row, j, csr.values[k]);
      }
    }
  }

  void find_ghosts() {
    for_each_edge([&](Index /*i*/, Index j, T /*value*/) {
      if (!own_.contains(j)) {
        ghosts_.push_back(j);
      }
    });
    keep_distinct(ghosts_);
    requests_.resize(partition_->comm->count());
    for (const Index ghost : ghosts_) {
      requests_[partition_->owner_of(ghost)].push_back(ghost);
    }
    requests_ = exchange_lists(*partition_->comm, requests_);
  }

  Matrix<T> rows_;
  const Partition* partition_;
  int threads_;
  Range own_;
  std::vector<Index> ghosts_;
  /// The rows of this rank that are ghosts on each of the others.
  std::vector<std::vector<Index>> requests_;
};

}  // namespace thalweg::detail
