// A rank's rows of a stored matrix as the edges of a graph, for analyses on the host.
#pragma once

#include <vector>

#include "base/scratch_vector.hpp"
#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {

/// Rows and columns are numbered globally. The columns that other ranks own are the ghosts.
template <class T>
class RowGraph {
public:
  /// The matrix must be on the host, and have valid indices. `partition` may be null.
  RowGraph(Matrix<T> rows, const Partition* partition)
      : rows_(std::move(rows)),
        partition_(partition),
        own_(partition != nullptr ? partition->own() : Range{0, rows_.rows()}) {
    if (partition != nullptr) {
      find_ghosts();
    }
  }

  const Matrix<T>& matrix() const { return rows_; }
  const Partition* partition() const { return partition_; }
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
  Range own_;
  std::vector<Index> ghosts_;
  /// The rows of this rank that are ghosts on each of the others.
  std::vector<std::vector<Index>> requests_;
};

}  // namespace thalweg::detail
