#include "distributed/split_rows.hpp"

#include <fmt/core.h>

#include <cmath>
#include <numeric>

#include "base/buffer.hpp"
#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/symmetry.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// The columns of a Csr in a rank's numbering, and whatever else it needs of its own.
template <class T>
struct LocalArrays {
  Matrix<T> given;
  cpu::Buffer<std::int32_t> columns;
  cpu::Buffer<Index> offsets{};
};

/// What one thread has found while it renumbered some rows.
struct Renumbered {
  /// The positions of the ghosts' entries, whose columns are still to be filled in.
  std::vector<Index> positions;
  bool is_in_order = true;
};

template <class Column>
Renumbered renumber_rows(const CsrPattern pattern, const Column* given, Range rows, Range own,
                         Index base, std::int32_t* columns) {
  Renumbered found;
  const auto first = static_cast<std::uint64_t>(own.first + base);
  const auto size = static_cast<std::uint64_t>(own.size());
  bool ascends = true;
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = pattern.row(i);
    Index previous = -1;
    for (Index k = row.first; k < row.end; ++k) {
      const std::uint64_t j = static_cast<std::uint64_t>(given[k]) - first;
      columns[k] = static_cast<std::int32_t>(j);
      ascends &= std::exchange(previous, given[k]) < given[k];
      if (j >= size) [[unlikely]] {
        found.positions.push_back(k);
        ascends &= k - row.first < DiagonalBlock::most_leading_ghosts || given[k] - base >= own.end;
      }
    }
  }
  found.is_in_order = ascends;
  return found;
}

/// Renumbers the columns of a Csr, and copies the rest only if its rows must be sorted.
template <class T>
void take_csr(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
              IndexMapCache& maps, int threads, SplitRows<T>& split) {
  const auto& csr = std::get<Csr<T>>(rows.form());
  check_offsets(csr);
  const CsrPattern pattern(csr);
  const auto arrays = std::make_shared<LocalArrays<T>>(
      LocalArrays<T>{rows, cpu::Buffer<std::int32_t>(std::ssize(csr.values))});
  std::vector<Renumbered> parts(threads);
  cpu::for_each_part(threads, [&](int part) {
    const auto renumber = [&]<class Column>(const Column* given) {
      return renumber_rows(pattern, given, cpu::share(csr.rows, part, threads), partition->own(),
                           csr.base, arrays->columns.data());
    };
    const void* const given = csr.column_indices.data();
    parts[part] = csr.column_indices.wide() ? renumber(static_cast<const std::int64_t*>(given))
                                            : renumber(static_cast<const std::int32_t*>(given));
  });
  std::vector<Index> positions;
  std::vector<Index> ghosts;
  for (const Renumbered& part : parts) {
    positions.insert(positions.end(), part.positions.begin(), part.positions.end());
  }
  for (const Index k : positions) {
    if (ghosts.emplace_back(pattern.column(k)) < 0 || ghosts.back() >= csr.columns) {
      check_indices(rows, threads);
    }
  }
  split.columns = maps.get(partition, std::move(ghosts));
  for (const Index k : positions) {
    arrays->columns[k] = split.columns->local_of(pattern.column(k));
  }

  Csr<T> local{csr.rows,
               split.columns->size(),
               csr.row_offsets,
               {arrays->columns.data(), arrays->columns.size()},
               csr.values};
  if (csr.base != 0) {
    arrays->offsets = cpu::Buffer<Index>(csr.rows + 1);
    cpu::for_each_index(csr.rows + 1, threads,
                        [&](Index i) { arrays->offsets[i] = csr.row_offsets[i] - csr.base; });
    local.row_offsets = {arrays->offsets.data(), arrays->offsets.size()};
  }
  split.local = {local, arrays};
  if (!std::ranges::all_of(parts, &Renumbered::is_in_order)) {
    split.local = gather_sorted_rows(split.local, Part::as_stored, threads);
  }
}

/// Copies a Coo, or the entries of a Dense that are not zero.
template <class T>
void take_entries(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                  IndexMapCache& maps, int threads, SplitRows<T>& split) {
  split.columns = find_columns(rows, partition, maps, threads);
  const bool is_dense = std::holds_alternative<Dense<T>>(rows.form());
  CsrArrays<T> arrays = bucket_by_row<T>(rows.rows(), threads, [&](const auto& keep) {
    for_each_entry(rows, [&](Index i, Index j, T value) {
      if (!is_dense || value != 0) {
        keep(i, split.columns->local_of(j), value);
      }
    });
  });
  split.local = with_sorted_rows(
      owning_csr(split.columns->size(), std::move(arrays), Triangle::full), threads);
}

/// An entry outside the diagonal block, as it is sent to the owner of its column. That needs the
/// row's diagonal entry to judge its symmetry.
struct Coupling {
  Index row;
  double value;
  double diagonal;
};

template <class T>
[[noreturn]] void refuse_entry(Index row, Index column, T value) {
  throw InvalidInput(fmt::format("the matrix entry in {} is {}; it must be finite",
                                 describe_place(row, column), value));
}

/// Sets the boundary rows apart, and returns the couplings of each ghost.
template <class T>
Lists<Coupling> take_boundary_rows(SplitRows<T>& split) {
  const auto& local = std::get<Csr<T>>(split.local.form());
  const CsrPattern whole(local);
  const IndexMap& columns = *split.columns;
  Couplings& couplings = split.couplings = couplings_to_ghosts(columns);
  std::vector<Coupling> in_order;
  for (Index i = 0; i < local.rows && local.columns > local.rows; ++i) {
    const Range row = whole.row(i);
    if (row.size() == 0 ||
        std::max(whole.column(row.first), whole.column(row.end - 1)) < local.rows) {
      continue;
    }
    const double diagonal = entry_at<DiagonalBlock>(local, i, i);
    for (Index k = row.first; k < row.end; ++k) {
      const Index j = whole.column(k);
      if (j < local.rows) {
        split.inside.add(j, local.values[k]);
      } else if (std::isfinite(local.values[k])) {
        couplings.incoming.add(j - local.rows, local.values[k]);
        in_order.push_back({columns.global_of(i), local.values[k], diagonal});
      } else {
        refuse_entry(columns.global_of(i), columns.global_of(j), local.values[k]);
      }
    }
    couplings.boundary_rows.push_back(static_cast<std::int32_t>(i));
    couplings.incoming.end_row();
    split.inside.end_row();
  }

  // Each ghost's cursor starts at its first coupling, and ends as the end of its list.
  Lists<Coupling> by_ghost{std::vector<Index>(columns.ghosts().size() + 1), in_order};
  for (const Index ghost : couplings.incoming.columns) {
    ++by_ghost.offsets[ghost + 1];
  }
  std::exclusive_scan(by_ghost.offsets.begin(), by_ghost.offsets.end(), by_ghost.offsets.begin(),
                      Index{0});
  for (std::size_t k = 0; k < in_order.size(); ++k) {
    by_ghost.items[by_ghost.offsets[couplings.incoming.columns[k] + 1]++] = in_order[k];
  }
  return by_ghost;
}

/// Returns the entry of one of the rank's rows in another rank's column.
double coupling_at(const Couplings& couplings, const IndexMap& columns, Index row, Index column) {
  const auto place = std::ranges::lower_bound(couplings.boundary_rows, row);
  if (place == couplings.boundary_rows.end() || *place != row) {
    return 0;
  }
  const auto& [offsets, ghosts, values] = couplings.incoming;
  const Index k = place - couplings.boundary_rows.begin();
  const auto end = ghosts.begin() + offsets[k + 1];
  const auto found = std::ranges::lower_bound(ghosts.begin() + offsets[k], end, column, {},
                                              [&](Index ghost) { return columns.ghosts()[ghost]; });
  return found != end && columns.ghosts()[*found] == column ? values[found - ghosts.begin()] : 0;
}

/// `theirs` has the other ranks' couplings to each of the sent items.
template <class T>
void check_mirror_images(const SplitRows<T>& split, const Lists<Coupling>& theirs) {
  const IndexMap& columns = *split.columns;
  for (Index k = 0; k < theirs.count(); ++k) {
    const Index i = columns.sent()[k];
    const double diagonal = entry_at<DiagonalBlock>(std::get<Csr<T>>(split.local.form()), i, i);
    for (const Coupling& coupling : theirs[k]) {
      const double mirror = coupling_at(split.couplings, columns, i, coupling.row);
      if (coupling.value != mirror && are_too_far_apart(coupling.value, mirror, coupling.diagonal,
                                                        diagonal, symmetry_tolerance<T>)) {
        throw InvalidInput(fmt::format(
            "the matrix is not symmetric: {} holds {}, but its mirror image holds {}. "
            "Each rank must give its rows whole; to mirror a file that has one triangle, "
            "use --triangle.",
            describe_place(coupling.row, columns.global_of(i)), static_cast<T>(coupling.value),
            static_cast<T>(mirror)));
      }
    }
  }
}

}  // namespace

template <class T>
SharedMap find_columns(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                       IndexMapCache& maps, int threads) {
  check_indices(rows, threads);
  const bool is_dense = std::holds_alternative<Dense<T>>(rows.form());
  std::vector<Index> ghosts;
  for_each_entry(rows, [&, own = partition->own()](Index /*i*/, Index j, const T& value) {
    if (!own.contains(j) && (!is_dense || value != 0)) {
      ghosts.push_back(j);
    }
  });
  return maps.get(partition, std::move(ghosts));
}

template <class T>
SplitRows<T> split_rows(const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition,
                        IndexMapCache& maps, int threads) {
  SplitRows<T> split;
  const bool is_csr = std::holds_alternative<Csr<T>>(rows.form());
  (is_csr ? take_csr<T> : take_entries<T>)(rows, partition, maps, threads, split);
  check_mirror_images(split, split.columns->to_owners(take_boundary_rows(split)));
  return split;
}

template <class T>
void check_finite(const SplitRows<T>& split) {
  for_each_entry(split.local, [&](Index i, Index j, T value) {
    if (!std::isfinite(value)) {
      refuse_entry(split.columns->global_of(i), split.columns->global_of(j), value);
    }
  });
}

template SharedMap find_columns(const Matrix<float>&, const std::shared_ptr<const Partition>&,
                                IndexMapCache&, int);
template SharedMap find_columns(const Matrix<double>&, const std::shared_ptr<const Partition>&,
                                IndexMapCache&, int);
template SplitRows<float> split_rows(const Matrix<float>&, const std::shared_ptr<const Partition>&,
                                     IndexMapCache&, int);
template SplitRows<double> split_rows(const Matrix<double>&,
                                      const std::shared_ptr<const Partition>&, IndexMapCache&, int);
template void check_finite(const SplitRows<float>&);
template void check_finite(const SplitRows<double>&);

}  // namespace thalweg::detail
