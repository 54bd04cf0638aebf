// Moves the rows of vectors and matrices between the caller's order and partition and new ones.
#pragma once

#include "distributed/exchange.hpp"
#include "distributed/repartition/global_rows.hpp"

namespace thalweg::detail::repartition {

/// A permutation of the rows of all ranks. The functions that move something are collective, and
/// take one alltoallv.
class RowPermutation {
public:
  /// For each rank, some of this rank's rows, counted from its first.
  using RowsByRank = std::vector<std::vector<Index>>;

  /// Row sent[r][k] of rank s becomes row received[s][k] of rank r. The call is collective.
  RowPermutation(Partition old_partition, RowsByRank sent, RowsByRank received);

  const Partition& old_partition() const { return old_; }
  const std::shared_ptr<const Partition>& new_partition() const { return new_; }

  /// Moves a dense matrix that is stored by rows of `width` items.
  template <class Item>
  std::vector<Item> to_new_order(std::span<const Item> items, Index width = 1) const {
    const auto start = [width](Index row) { return row * width; };
    return move(items, {sent_, start}, {received_, start}, new_->own().size());
  }

  /// Moves rows of any lengths, which the offsets give in both orders.
  template <class Item>
  std::vector<Item> to_new_order(std::span<const Item> items, std::span<const Index> old_offsets,
                                 std::span<const Index> new_offsets) const {
    return move(items, {sent_, [&](Index row) { return old_offsets[row]; }},
                {received_, [&](Index row) { return new_offsets[row]; }}, new_->own().size());
  }

  template <class Item>
  std::vector<Item> to_old_order(std::span<const Item> items) const {
    const auto start = [](Index row) { return row; };
    return move(items, {received_, start}, {sent_, start}, old_.own().size());
  }

  /// Returns the new global number of each of the rank's old rows.
  std::vector<Index> new_numbers() const;
  /// Returns the old global number of a new one, which must be the same on all ranks.
  Index old_number_of(Index new_number) const;

private:
  /// The rows that leave or arrive, and the position at which each row's items start.
  struct Side {
    const RowsByRank& rows;
    std::function<Index(Index row)> start;
  };

  template <class Item>
  std::vector<Item> move(std::span<const Item> items, const Side& from, const Side& to,
                         Index target_rows) const {
    std::vector<std::vector<Item>> lists(from.rows.size());
    for (std::size_t rank = 0; rank < lists.size(); ++rank) {
      for (const Index row : from.rows[rank]) {
        lists[rank].insert(lists[rank].end(), items.begin() + from.start(row),
                           items.begin() + from.start(row + 1));
      }
    }
    lists = exchange_lists(*old_.comm, lists);
    std::vector<Item> moved(to.start(target_rows));
    for (std::size_t rank = 0; rank < lists.size(); ++rank) {
      auto next = lists[rank].cbegin();
      for (const Index row : to.rows[rank]) {
        const Index start = to.start(row);
        next = std::ranges::copy_n(next, to.start(row + 1) - start, moved.begin() + start).in;
      }
    }
    return moved;
  }

  Partition old_;
  std::shared_ptr<const Partition> new_;
  RowsByRank sent_;
  RowsByRank received_;
};

/// The symmetric permutation of the matrices that have one pattern. It moves the pattern once, and
/// from then on only values.
class MatrixPermutation {
public:
  /// The call is collective.
  MatrixPermutation(std::shared_ptr<const RowPermutation> rows, const Pattern& pattern);

  /// Whether this rank's rows still have the pattern that was given, as far as a hash can tell.
  bool has_pattern(const Pattern& pattern) const;
  const Pattern& new_pattern() const { return *new_pattern_; }

  /// Returns the rank's new rows, as a Csr with sorted rows that owns its arrays. The matrix must
  /// have the pattern that was given. The call is collective.
  template <class T>
  Matrix<T> applied_to(const GlobalRows<T>& matrix) const;

private:
  std::shared_ptr<const RowPermutation> rows_;
  std::uint64_t fingerprint_;
  std::shared_ptr<const Pattern> new_pattern_;
  /// For each entry of the new pattern, its position before the rows were sorted again.
  std::vector<Index> sources_;
};

}  // namespace thalweg::detail::repartition
