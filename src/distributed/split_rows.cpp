#include "distributed/split_rows.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "matrix/entries.hpp"
#include "matrix/owned.hpp"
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

template <class T>
class Splitter {
public:
  Splitter(const Matrix<T>& rows, Range own) : rows_(rows), own_(own), diagonal_(own.size()) {}

  SplitRows<T> run(const std::shared_ptr<const Partition>& partition, IndexMapCache& maps) && {
    take_block();
    const SharedMap columns = maps.get(partition, merge_couplings());
    check_symmetry(*columns);
    OffDiagonalBlock outside{columns, couplings_to_ghosts(*columns)};
    HostRows inside = take_boundary_rows(outside);
    return {owning_csr(own_.size(), std::move(block_), Triangle::full),
            std::make_shared<const OffDiagonalBlock>(std::move(outside)), std::move(inside)};
  }

private:
  /// Calls visit(the row within the rank, the global column, the value). Zeros of a Dense are left
  /// out.
  template <class Visit>
  void for_each_kept(const Visit& visit) const {
    const bool is_dense = std::holds_alternative<Dense<T>>(rows_.form());
    for_each_entry(rows_, [&](Index i, Index j, T value) {
      if (!is_dense || value != 0) {
        visit(i, j, value);
      }
    });
  }

  /// Sorts the entries into the diagonal block and the couplings.
  void take_block() {
    // Counting two places ahead lets the offsets serve as the cursors.
    block_.offsets.resize(own_.size() + 2);
    for_each_kept([&](Index i, Index j, T value) {
      if (!std::isfinite(value)) {
        throw InvalidInput(fmt::format("the matrix entry in {} is {}; it must be finite",
                                       describe_place(own_.first + i, j), value));
      }
      if (own_.contains(j)) {
        ++block_.offsets[i + 2];
        diagonal_[i] += j == own_.first + i ? value : 0;
      } else {
        couplings_.push_back({own_.first + i, j, value, 0});
      }
    });
    std::partial_sum(block_.offsets.begin(), block_.offsets.end(), block_.offsets.begin());
    block_.columns.resize(block_.offsets.back());
    block_.values.resize(block_.offsets.back());
    for_each_kept([&](Index i, Index j, T value) {
      if (own_.contains(j)) {
        const Index k = block_.offsets[i + 1]++;
        block_.columns[k] = static_cast<std::int32_t>(j - own_.first);
        block_.values[k] = value;
      }
    });
    block_.offsets.pop_back();
  }

  /// Adds up duplicates, and returns the couplings' columns.
  std::vector<Index> merge_couplings() {
    std::ranges::stable_sort(couplings_, {}, &Coupling::place);
    std::vector<Coupling> merged;
    std::vector<Index> columns;
    for (const Coupling& next : couplings_) {
      if (merged.empty() || merged.back().place() != next.place()) {
        merged.push_back({next.row, next.column, 0, diagonal_[next.row - own_.first]});
        columns.push_back(next.column);
      }
      merged.back().value += next.value;
    }
    couplings_ = std::move(merged);
    return columns;
  }

  /// Each coupling goes to its column's rank, which checks it against its own.
  void check_symmetry(const IndexMap& columns) const {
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

  void check_mirror_of(const Coupling& theirs) const {
    const std::pair place(theirs.column, theirs.row);
    const auto found = std::ranges::lower_bound(couplings_, place, {}, &Coupling::place);
    const double mirror = found != couplings_.end() && found->place() == place ? found->value : 0;
    if (are_too_far_apart(theirs.value, mirror, theirs.diagonal,
                          diagonal_[theirs.column - own_.first], symmetry_tolerance<T>)) {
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

  const Matrix<T>& rows_;
  Range own_;
  std::vector<double> diagonal_;
  CsrArrays<T> block_;
  std::vector<Coupling> couplings_;
};

}  // namespace

template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                        IndexMapCache& maps, int threads) {
  check_indices(rows, threads);
  return Splitter<T>(rows, partition->own()).run(partition, maps);
}

template SplitRows<float> split_rows(const Matrix<float>&, const std::shared_ptr<const Partition>&,
                                     IndexMapCache&, int);
template SplitRows<double> split_rows(const Matrix<double>&,
                                      const std::shared_ptr<const Partition>&, IndexMapCache&, int);

}  // namespace thalweg::detail
