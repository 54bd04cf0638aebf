#include "solve/structure/constraints.hpp"

#include <array>
#include <atomic>

#include "distributed/row_graph.hpp"
#include "distributed/split_rows.hpp"
#include "matrix/owned.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

struct Entry {
  Index row;
  Index column;
  double value;
};

/// Looks outwards from the diagonal, where even a banded matrix has its entries.
template <class T>
bool has_coupling(const Dense<T>& matrix, Index i, Index diagonal) {
  for (Index distance = 1; distance < matrix.columns; ++distance) {
    for (const Index j : {diagonal - distance, diagonal + distance}) {
      if (j >= 0 && j < matrix.columns && entry_at(matrix, i, j) != 0) {
        return true;
      }
    }
  }
  return false;
}

template <class T>
bool has_coupling(const Csr<T>& matrix, Index i, Index diagonal) {
  const CsrPattern pattern(matrix);
  const Range row = pattern.row(i);
  for (Index k = row.first; k < row.end; ++k) {
    if (pattern.column(k) != diagonal && matrix.values[k] != 0) {
      return true;
    }
  }
  return false;
}

/// Marks the rows that hold only zeros off the diagonal. A full Csr or a Dense shows that without
/// being read whole, so an ordinary matrix pays little for the search.
template <class T>
cpu::ScratchVector<char> find_lone_rows(const Matrix<T>& rows, Index first, int threads) {
  cpu::ScratchVector<char> is_lone(rows.rows(), 1);
  const auto search_rows = [&](const auto& form) {
    cpu::for_each_index(rows.rows(), threads,
                        [&](Index i) { is_lone[i] = has_coupling(form, i, first + i) ? 0 : 1; });
  };
  const auto* const csr = std::get_if<Csr<T>>(&rows.form());
  const bool is_triangle = rows.triangle() != Triangle::full;
  if (const auto* const dense = std::get_if<Dense<T>>(&rows.form())) {
    search_rows(*dense);
  } else if (csr != nullptr && !is_triangle) {
    check_offsets(*csr);
    search_rows(*csr);
  } else {
    check_indices(rows, 1);
    for_each_entry(rows, [&](Index i, Index j, T value) {
      if (first + i != j && value != 0) {
        is_lone[i] = is_lone[is_triangle ? j : i] = 0;
      }
    });
  }
  return is_lone;
}

/// Whether the matrix is a Csr whose lone rows are isolated nodes of its graph, with a positive
/// diagonal and no other entry of this rank in their columns. A graph may well have a few, and this
/// quick pass saves it the full search. Its indices have not been checked yet.
template <class T>
bool are_only_isolated(const Matrix<T>& rows, const cpu::ScratchVector<char>& is_lone, Index first,
                       int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&rows.form());
  if (csr == nullptr) {
    return false;
  }
  const CsrPattern pattern(*csr);
  const auto size = static_cast<std::uint64_t>(rows.rows());
  std::atomic<Index> unexplained = 0;
  cpu::for_each_share(rows.rows(), threads, [&](Range own) {
    Index count = 0;
    for (Index i = own.first; i < own.end; ++i) {
      if (is_lone[i] != 0) {
        const Range row = pattern.row(i);
        const bool is_plain =
            row.size() == 1 && pattern.column(row.first) == first + i && csr->values[row.first] > 0;
        // Its diagonal entry is counted below.
        count += is_plain ? -1 : 1;
      }
    }
    const Range entries = own.size() > 0
                              ? Range{pattern.row(own.first).first, pattern.row(own.end - 1).end}
                              : Range{};
    for (Index k = entries.first; k < entries.end; ++k) {
      const auto j = static_cast<std::uint64_t>(pattern.column(k)) - first;
      count += j < size ? is_lone[j] : 0;
    }
    unexplained += count;
  });
  return unexplained == 0;
}

/// Returns C + C' for the rank's rows, given the entries of C that are in them.
template <class T>
Matrix<T> mirrored(std::vector<Entry> entries, const RowGraph<T>& graph) {
  std::vector<Entry> images;
  images.reserve(entries.size());
  for (const Entry& entry : entries) {
    images.push_back({entry.column, entry.row, entry.value});
  }
  images = send_to_owners(graph.partition(), std::move(images), &Entry::row);
  entries.insert(entries.end(), images.begin(), images.end());
  const auto for_each_one = [&](const auto& visit) {
    for (const Entry& entry : entries) {
      visit(entry.row - graph.own().first, entry.column, static_cast<T>(entry.value));
    }
  };
  return owning_csr(graph.matrix().columns(), bucket_by_row<T>(graph.own().size(), 1, for_each_one),
                    Triangle::full);
}

}  // namespace

template <class T>
std::optional<Elimination<T>> eliminate_constraints(
    const Matrix<T>& rows, const std::shared_ptr<const Partition>& partition, IndexMapCache& maps,
    int threads) {
  const Index first = partition != nullptr ? partition->own().first : 0;
  const cpu::ScratchVector<char> own_lone = find_lone_rows(rows, first, threads);
  const bool has_lone_rows = std::ranges::find(own_lone, 1) != own_lone.end();
  if (total_of(partition.get(), static_cast<int>(has_lone_rows)) == 0) {
    return std::nullopt;
  }
  const SharedMap columns = partition ? find_columns(rows, partition, maps, threads) : nullptr;
  const bool has_more =
      !are_only_isolated(rows, own_lone, first, threads) ||
      (columns && std::ranges::any_of(columns->sent(), [&](Index i) { return own_lone[i] != 0; }));
  if (total_of(partition.get(), has_more ? 1 : 0) == 0) {
    return std::nullopt;
  }
  check_indices(rows, threads);
  const RowGraph<T> graph(rows, columns, threads);
  const auto is_lone = graph.with_ghosts([&](Index i) { return own_lone[i]; });

  std::vector<double> diagonal(rows.rows());
  std::vector<Entry> moved;
  std::array<double, 4> counts{};
  auto& [below, above, moved_count, empty_count] = counts;
  for_each_entry(rows, [&](Index i, Index j, T value) {
    if (first + i == j) {
      diagonal[i] += value;
    } else if (value != 0) {
      ++(j < first + i ? below : above);
      if (is_lone(j) != 0) {
        moved.push_back({first + i, j, value});
      }
    }
  });
  Elimination<T> found;
  found.inverse_diagonal.resize(rows.rows());
  for (Index i = 0; i < rows.rows(); ++i) {
    if (own_lone[i] != 0 && diagonal[i] == 0) {
      found.empty_rows.push_back(i);
    } else if (own_lone[i] != 0) {
      found.inverse_diagonal[i] = 1 / diagonal[i];
    }
  }
  moved_count = static_cast<double>(moved.size());
  empty_count = static_cast<double>(found.empty_rows.size());
  if (partition != nullptr) {
    partition->comm->sum(counts);
  }
  const bool is_one_sided = !graph.is_triangle() && (below == 0) != (above == 0);
  if (is_one_sided || moved_count + empty_count == 0) {
    return std::nullopt;
  }

  if (rows.columns() > max_dimension) {
    throw InvalidInput(
        "with over 2^31 unknowns, the matrix must be symmetric and have no empty row");
  }
  if (partition == nullptr) {
    check_finite(rows, 1);
  }
  if (moved_count > 0) {
    found.couplings = mirrored(std::move(moved), graph);
  }
  const auto for_each_kept = [&](const auto& keep) {
    for_each_entry(rows, [&](Index i, Index j, T value) {
      if (value != 0 && (first + i == j || is_lone(j) == 0)) {
        keep(i, j, value);
      }
    });
    for (const Index i : found.empty_rows) {
      keep(i, first + i, T{1});
    }
  };
  found.symmetric =
      owning_csr(rows.columns(), bucket_by_row<T>(rows.rows(), 1, for_each_kept), rows.triangle());
  return found;
}

template std::optional<Elimination<float>> eliminate_constraints(
    const Matrix<float>&, const std::shared_ptr<const Partition>&, IndexMapCache&, int);
template std::optional<Elimination<double>> eliminate_constraints(
    const Matrix<double>&, const std::shared_ptr<const Partition>&, IndexMapCache&, int);

}  // namespace thalweg::detail
