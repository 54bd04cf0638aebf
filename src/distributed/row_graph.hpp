// A rank's rows of a stored matrix as the edges of a graph, for analyses on the host.
#pragma once

#include <ranges>
#include <vector>

#include "base/scratch_vector.hpp"
#include "base/threads.hpp"
#include "distributed/exchange.hpp"
#include "distributed/index_map.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {

/// Rows and columns are numbered globally. The columns that other ranks own are the ghosts.
template <class T>
class RowGraph {
public:
  /// The matrix must be on the host, and have valid indices. `columns` must have the ghosts of all
  /// edges, or be null for a single process.
  RowGraph(Matrix<T> rows, SharedMap columns, int threads)
      : rows_(std::move(rows)),
        columns_(columns ? std::move(columns) : std::make_shared<const IndexMap>(rows_.rows())),
        threads_(threads),
        own_(columns_->own_range()) {}

  const Matrix<T>& matrix() const { return rows_; }
  const Partition* partition() const { return columns_->partition().get(); }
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

  /// The stored entries of a row of a Csr, zeros and the diagonal included.
  template <class Column>
  struct Row {
    Index number;
    Index size;
    const Column* columns;
    const T* values;
    Index base;

    Index column(Index k) const { return columns[k] - base; }
  };

  /// Visits the edges in two stages, of which the first is parallel. Each thread calls
  /// settle(row, its rows) with a Row for each of its own. The edges of the rows for which that
  /// returns false are then given to visit(i, j, value), by one thread and in their order.
  template <class Settle, class Visit>
  void for_each_unsettled_edge(const Settle& settle, const Visit& visit) const {
    const auto* const csr = std::get_if<Csr<T>>(&rows_.form());
    if (csr == nullptr) {
      for_each_edge(visit);
      return;
    }
    std::vector<cpu::ScratchVector<std::int32_t>> unsettled(threads_);
    cpu::for_each_part(threads_, [&](int part) {
      const Range rows = cpu::share(own_.size(), part, threads_);
      unsettled[part] = csr->column_indices.wide() ? settle_rows<std::int64_t>(*csr, rows, settle)
                                                   : settle_rows<std::int32_t>(*csr, rows, settle);
    });
    for (const Index i : unsettled | std::views::join) {
      for_each_edge_of(*csr, i, visit);
    }
  }

  /// Returns a function that gives an item for each of the rank's rows and for each ghost. That of
  /// the rank's ith row is own_item(i). The call is collective, and the result must not outlive the
  /// graph.
  template <class OwnItem>
  auto with_ghosts(OwnItem own_item) const {
    using Item = decltype(own_item(Index{}));
    std::vector<Item> of_sent;
    for (const Index row : columns_->sent()) {
      of_sent.push_back(own_item(row));
    }
    return [this, own_item, fetched = columns_->to_ghosts(of_sent)](Index row) {
      return own_.contains(row) ? own_item(row - own_.first)
                                : fetched[columns_->ghosts_before(row)];
    };
  }

private:
  /// Returns the rows that are not settled. `settle` is a copy, which stores cannot change.
  template <class Column, class Settle>
  cpu::ScratchVector<std::int32_t> settle_rows(const Csr<T>& csr, Range rows,
                                               const Settle settle) const {
    const CsrPattern pattern(csr);
    const auto* const columns = static_cast<const Column*>(csr.column_indices.data());
    const Range global{own_.first + rows.first, own_.first + rows.end};
    cpu::ScratchVector<std::int32_t> unsettled;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      if (!settle(Row<Column>{own_.first + i, row.size(), columns + row.first,
                              csr.values.data() + row.first, csr.base},
                  global)) {
        unsettled.push_back(static_cast<std::int32_t>(i));
      }
    }
    return unsettled;
  }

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

  Matrix<T> rows_;
  SharedMap columns_;
  int threads_;
  Range own_;
};

}  // namespace thalweg::detail
