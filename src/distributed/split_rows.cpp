#include "distributed/split_rows.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "distributed/exchange.hpp"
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
  Splitter(const Matrix<T>& rows, const Partition& partition)
      : rows_(rows), partition_(partition), own_(partition.own()), diagonal_(own_.size()) {}

  SplitRows<T> run() && {
    take_block();
    merge_couplings();
    plan_halo();
    take_boundary_rows();
    split_.block = owning_csr(own_.size(), std::move(block_), Triangle::full);
    return std::move(split_);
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

  void merge_couplings() {
    std::ranges::stable_sort(couplings_, {}, &Coupling::place);
    std::vector<Coupling> merged;
    for (const Coupling& next : couplings_) {
      if (merged.empty() || merged.back().place() != next.place()) {
        merged.push_back({next.row, next.column, 0, diagonal_[next.row - own_.first]});
        ghosts_.push_back(next.column);
      }
      merged.back().value += next.value;
    }
    couplings_ = std::move(merged);
    keep_distinct(ghosts_);
    if (std::ssize(ghosts_) > max_dimension) {
      throw InvalidInput(
          fmt::format("a rank's rows may couple to at most {} unknowns of others", max_dimension));
    }
  }

  /// Each coupling goes to its column's rank, which so learns what to send, and checks its own.
  void plan_halo() {
    std::vector<std::vector<Coupling>> lists(partition_.comm->count());
    for (const Coupling& coupling : couplings_) {
      lists[partition_.owner_of(coupling.column)].push_back(coupling);
    }
    lists = exchange_lists(*partition_.comm, lists);
    const auto first_ghost = [&](int rank) {
      return std::ranges::lower_bound(ghosts_, partition_.starts[rank]) - ghosts_.begin();
    };
    for (int rank = 0; rank < std::ssize(lists); ++rank) {
      std::vector<std::int32_t> wanted;
      for (const Coupling& theirs : lists[rank]) {
        check_mirror_of(theirs);
        wanted.push_back(static_cast<std::int32_t>(theirs.column - own_.first));
      }
      keep_distinct(wanted);
      const Range sent{std::ssize(split_.sent), std::ssize(split_.sent) + std::ssize(wanted)};
      const Range received{first_ghost(rank), first_ghost(rank + 1)};
      split_.sent.insert(split_.sent.end(), wanted.begin(), wanted.end());
      if (sent.size() > 0 || received.size() > 0) {
        split_.halo.neighbours.push_back({rank, sent, received});
      }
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

  void take_boundary_rows() {
    for (std::size_t k = 0; k < couplings_.size(); ++k) {
      const Coupling& coupling = couplings_[k];
      split_.outside.columns.push_back(static_cast<std::int32_t>(
          std::ranges::lower_bound(ghosts_, coupling.column) - ghosts_.begin()));
      split_.outside.values.push_back(static_cast<T>(coupling.value));
      if (k + 1 < couplings_.size() && couplings_[k + 1].row == coupling.row) {
        continue;
      }
      const Index i = coupling.row - own_.first;
      split_.boundary_rows.push_back(static_cast<std::int32_t>(i));
      for (Index at = block_.offsets[i]; at < block_.offsets[i + 1]; ++at) {
        split_.inside.columns.push_back(block_.columns[at]);
        split_.inside.values.push_back(block_.values[at]);
      }
      split_.inside.offsets.push_back(std::ssize(split_.inside.values));
      split_.outside.offsets.push_back(std::ssize(split_.outside.values));
    }
  }

  const Matrix<T>& rows_;
  const Partition& partition_;
  Range own_;
  std::vector<double> diagonal_;
  CsrArrays<T> block_;
  std::vector<Coupling> couplings_;
  /// The global columns outside the block, in order.
  std::vector<Index> ghosts_;
  SplitRows<T> split_;
};

}  // namespace

template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const Partition& partition, int threads) {
  check_indices(rows, threads);
  return Splitter<T>(rows, partition).run();
}

template SplitRows<float> split_rows(const Matrix<float>&, const Partition&, int);
template SplitRows<double> split_rows(const Matrix<double>&, const Partition&, int);

}  // namespace thalweg::detail
