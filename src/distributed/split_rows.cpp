#include "distributed/split_rows.hpp"

#include <fmt/core.h>

#include <atomic>
#include <cmath>
#include <numeric>

#include "base/buffer.hpp"
#include "base/threads.hpp"
#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"
#include "matrix/symmetry.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// An entry outside the block, in global numbers. Its column's rank needs the row's diagonal entry
/// to judge its symmetry.
struct Coupling {
  Index row;
  Index column;
  double value;
  double diagonal;

  std::pair<Index, Index> place() const { return {row, column}; }
};

/// CSR arrays that are not cleared when they are made.
template <class Column, class T>
struct RawCsr {
  cpu::Buffer<Index> offsets;
  cpu::Buffer<Column> columns{};
  cpu::Buffer<T> values{};

  void allocate(Index entries) {
    columns = cpu::Buffer<Column>(entries);
    values = cpu::Buffer<T>(entries);
  }

  Matrix<T> into_matrix(Index column_count) && {
    const auto owner = std::make_shared<const RawCsr>(std::move(*this));
    const Index entries = owner->values.size();
    return {Csr<T>{owner->offsets.size() - 1,
                   column_count,
                   {owner->offsets.data(), owner->offsets.size()},
                   {owner->columns.data(), entries},
                   {owner->values.data(), static_cast<std::size_t>(entries)}},
            owner};
  }
};

/// Returns a matrix as a Csr, without the zeros of a Dense. Its columns may be beyond 32 bits.
template <class T>
Matrix<T> as_csr(const Matrix<T>& rows, int threads) {
  if (const auto* const csr = std::get_if<Csr<T>>(&rows.form())) {
    check_offsets(*csr);
    return rows;
  }
  check_indices(rows, threads);
  const auto for_each_kept =
      [&, is_dense = std::holds_alternative<Dense<T>>(rows.form())](const auto& visit) {
        for_each_entry(rows, [&](Index i, Index j, T value) {
          if (!is_dense || value != 0) {
            visit(i, j, value);
          }
        });
      };
  RawCsr<Index, T> arrays{cpu::Buffer<Index>::zeroed(rows.rows() + 1)};
  for_each_kept([&](Index i, Index /*j*/, T /*value*/) { ++arrays.offsets[i + 1]; });
  arrays.allocate(std::reduce(arrays.offsets.begin(), arrays.offsets.end()));
  // Each row's cursor starts at its first entry, and ends as its end.
  std::exclusive_scan(arrays.offsets.begin(), arrays.offsets.end(), arrays.offsets.begin(),
                      Index{0});
  for_each_kept([&](Index i, Index j, T value) {
    const Index k = arrays.offsets[i + 1]++;
    arrays.columns[k] = j;
    arrays.values[k] = value;
  });
  return std::move(arrays).into_matrix(rows.columns());
}

template <class T>
class Splitter {
public:
  Splitter(const Matrix<T>& rows, Range own, int threads)
      : rows_(as_csr(rows, threads)),
        own_(own),
        threads_(threads),
        diagonal_(cpu::Buffer<double>::zeroed(own.size())),
        block_{cpu::Buffer<Index>(own.size() + 1)} {}

  SplitRows<T> run(const std::shared_ptr<const Partition>& partition, IndexMapCache& maps) && {
    csr().column_indices.wide() ? take_block<std::int64_t>() : take_block<std::int32_t>();
    const SharedMap columns = maps.get(partition, merge_couplings());
    check_symmetry(*columns);
    OffDiagonalBlock outside{columns, couplings_to_ghosts(*columns)};
    HostRows inside = take_boundary_rows(outside);
    return {std::move(block_).into_matrix(own_.size()),
            std::make_shared<const OffDiagonalBlock>(std::move(outside)), std::move(inside)};
  }

private:
  const Csr<T>& csr() const { return std::get<Csr<T>>(rows_.form()); }

  /// Sorts the entries into the diagonal block and the couplings.
  template <class Column>
  void take_block() {
    std::vector<Index> starts(threads_ + 1);
    cpu::for_each_part(threads_, [&](int part) {
      starts[part + 1] = count_inside<Column>(cpu::share(own_.size(), part, threads_));
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    block_.offsets[0] = 0;
    block_.allocate(starts.back());
    std::vector<std::vector<Coupling>> couplings(threads_);
    std::atomic<bool> is_finite = true;
    cpu::for_each_part(threads_, [&](int part) {
      const Range rows = cpu::share(own_.size(), part, threads_);
      if (!copy_rows<Column>(rows, starts[part], couplings[part])) {
        is_finite = false;
      }
    });
    couplings_ = joined(couplings);
    const auto is_column = [&](Index j) { return Range{0, csr().columns}.contains(j); };
    if (!is_finite || !std::ranges::all_of(couplings_, is_column, &Coupling::column)) {
      refuse();
    }
  }

  template <class Column>
  Index count_inside(Range rows) const {
    const Csr<T>& given = csr();
    const auto* const columns = static_cast<const Column*>(given.column_indices.data());
    const auto first = static_cast<std::uint64_t>(own_.first + given.base);
    const auto size = static_cast<std::uint64_t>(own_.size());
    Index count = 0;
    if (rows.size() > 0) {
      cpu::run_simd([&] {
        count = std::count_if(
            columns + (given.row_offsets[rows.first] - given.base),
            columns + (given.row_offsets[rows.end] - given.base),
            [=](Column column) { return static_cast<std::uint64_t>(column) - first < size; });
      });
    }
    return count;
  }

  /// Writes the block's entries from position `next` on. Returns whether all entries are finite.
  template <class Column>
  bool copy_rows(Range rows, Index next, std::vector<Coupling>& couplings) {
    const CsrPattern pattern(csr());
    const auto* const columns = static_cast<const Column*>(csr().column_indices.data());
    const T* const values = csr().values.data();
    const auto first = static_cast<std::uint64_t>(own_.first + csr().base);
    const auto size = static_cast<std::uint64_t>(own_.size());
    std::int32_t* const new_columns = block_.columns.data();
    T* const new_values = block_.values.data();
    bool is_finite = true;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        const std::uint64_t j = static_cast<std::uint64_t>(columns[k]) - first;
        is_finite &= std::isfinite(values[k]);
        if (j < size) [[likely]] {
          new_columns[next] = static_cast<std::int32_t>(j);
          new_values[next++] = values[k];
        } else {
          couplings.push_back({own_.first + i, static_cast<Index>(j + own_.first), values[k], 0});
        }
      }
      block_.offsets[i + 1] = next;
    }
    return is_finite;
  }

  /// Names a bad index or entry.
  void refuse() const {
    check_indices(rows_, threads_);
    for_each_entry(rows_, [&](Index i, Index j, T value) {
      if (!std::isfinite(value)) {
        throw InvalidInput(fmt::format("the matrix entry in {} is {}; it must be finite",
                                       describe_place(own_.first + i, j), value));
      }
    });
  }

  /// Only a few rows' entries are ever wanted. A zero stands for one that has not been found yet.
  double diagonal_of(Index row) {
    const Index i = row - own_.first;
    if (diagonal_[i] == 0) {
      for (Index k = block_.offsets[i]; k < block_.offsets[i + 1]; ++k) {
        diagonal_[i] += block_.columns[k] == i ? block_.values[k] : 0;
      }
    }
    return diagonal_[i];
  }

  /// Adds up duplicates, and returns the couplings' columns.
  std::vector<Index> merge_couplings() {
    if (!std::ranges::is_sorted(couplings_, {}, &Coupling::place)) {
      std::ranges::stable_sort(couplings_, {}, &Coupling::place);
    }
    std::vector<Coupling> merged;
    std::vector<Index> columns;
    for (const Coupling& next : couplings_) {
      if (merged.empty() || merged.back().place() != next.place()) {
        merged.push_back({next.row, next.column, 0, diagonal_of(next.row)});
        columns.push_back(next.column);
      }
      merged.back().value += next.value;
    }
    couplings_ = std::move(merged);
    return columns;
  }

  /// Each coupling goes to its column's rank, which checks it against its own.
  void check_symmetry(const IndexMap& columns) {
    Lists<Coupling> by_column{.items = couplings_};
    std::ranges::stable_sort(by_column.items, {}, &Coupling::column);
    for (const Index ghost : columns.ghosts()) {
      by_column.offsets.push_back(
          std::ranges::upper_bound(by_column.items, ghost, {}, &Coupling::column) -
          by_column.items.begin());
    }
    for (const Coupling& theirs : columns.to_owners(by_column).items) {
      check_mirror_of(theirs);
    }
  }

  void check_mirror_of(const Coupling& theirs) {
    const std::pair place(theirs.column, theirs.row);
    const auto found = std::ranges::lower_bound(couplings_, place, {}, &Coupling::place);
    const double mirror = found != couplings_.end() && found->place() == place ? found->value : 0;
    if (are_too_far_apart(theirs.value, mirror, theirs.diagonal, diagonal_of(theirs.column),
                          symmetry_tolerance<T>)) {
      throw InvalidInput(
          fmt::format("the matrix is not symmetric: {} holds {}, but its mirror image holds {}. "
                      "Each rank must give its rows whole.",
                      describe_place(theirs.row, theirs.column), static_cast<T>(theirs.value),
                      static_cast<T>(mirror)));
    }
  }

  /// Completes `outside`, and returns the same rows' entries in the diagonal block.
  HostRows take_boundary_rows(OffDiagonalBlock& outside) const {
    Couplings& couplings = outside.couplings;
    HostRows inside;
    for (std::size_t k = 0; k < couplings_.size(); ++k) {
      const Coupling& coupling = couplings_[k];
      couplings.incoming.add(outside.columns->local_of(coupling.column) - own_.size(),
                             static_cast<T>(coupling.value));
      if (k + 1 < couplings_.size() && couplings_[k + 1].row == coupling.row) {
        continue;
      }
      const Index i = coupling.row - own_.first;
      couplings.boundary_rows.push_back(static_cast<std::int32_t>(i));
      for (Index at = block_.offsets[i]; at < block_.offsets[i + 1]; ++at) {
        inside.add(block_.columns[at], block_.values[at]);
      }
      inside.end_row();
      couplings.incoming.end_row();
    }
    return inside;
  }

  Matrix<T> rows_;
  Range own_;
  int threads_;
  cpu::Buffer<double> diagonal_;
  RawCsr<std::int32_t, T> block_;
  std::vector<Coupling> couplings_;
};

}  // namespace

template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                        IndexMapCache& maps, int threads) {
  return Splitter<T>(rows, partition->own(), threads).run(partition, maps);
}

template SplitRows<float> split_rows(const Matrix<float>&, const std::shared_ptr<const Partition>&,
                                     IndexMapCache&, int);
template SplitRows<double> split_rows(const Matrix<double>&,
                                      const std::shared_ptr<const Partition>&, IndexMapCache&, int);

}  // namespace thalweg::detail
