#include "matrix/sorted_rows.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <utility>

#include "base/threads.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

template <class T, class Visit>
void for_each_in_part(const Matrix<T>& matrix, Part part, const Visit& visit) {
  const Triangle triangle = matrix.triangle();
  const bool transposed =
      part == Part::transposed || (part == Part::lower && triangle == Triangle::upper);
  const bool mirrored =
      (part == Part::whole || part == Part::transposed) && triangle != Triangle::full;
  for_each_entry(matrix, [&](Index i, Index j, T value) {
    if (transposed) {
      std::swap(i, j);
    }
    if (part != Part::lower || j <= i) {
      visit(i, j, value);
    }
    if (mirrored && i != j) {
      visit(j, i, value);
    }
  });
}

/// Sorts one row by column, keeping duplicates in their order.
template <class T>
void sort_row(std::span<std::int32_t> columns, T* values) {
  if (std::ranges::is_sorted(columns)) {
    return;
  }
  constexpr int few = 96;
  if (columns.size() <= few) {
    // Counting the entries that precede each one vectorises, and has no branches to mispredict.
    const int count = static_cast<int>(columns.size());
    std::array<std::int32_t, few> given_columns;
    std::array<T, few> given_values;
    std::ranges::copy(columns, given_columns.begin());
    std::copy_n(values, count, given_values.begin());
    for (int k = 0; k < count; ++k) {
      int place = 0;
      for (int m = 0; m < count; ++m) {
        place += given_columns[m] - (m < k ? 1 : 0) < given_columns[k] ? 1 : 0;
      }
      columns[place] = given_columns[k];
      values[place] = given_values[k];
    }
    return;
  }
  std::vector<std::pair<std::int32_t, T>> row(columns.size());
  for (std::size_t k = 0; k < row.size(); ++k) {
    row[k] = {columns[k], values[k]};
  }
  std::ranges::stable_sort(row, {}, &std::pair<std::int32_t, T>::first);
  for (std::size_t k = 0; k < row.size(); ++k) {
    std::tie(columns[k], values[k]) = row[k];
  }
}

/// Calls visit(i, j, value) for the part's entries in the order given, with all of a row's on one
/// thread. Each thread scans all the entries, so only a few threads are of use.
template <class T, class Visit>
void for_each_by_rows(const Matrix<T>& matrix, Part part, Index rows, int threads,
                      const Visit& visit) {
  const int busy = std::min(threads, 8);
  cpu::for_each_part(threads, [&](int thread) {
    if (thread >= busy) {
      return;
    }
    // The entries are collected first. If they are scattered the test of ownership cannot be
    // predicted, and a mispredicted branch would keep the visits' cache misses from overlapping.
    struct Entry {
      std::int32_t i;
      std::int32_t j;
      T value;
    };
    std::array<Entry, 512> kept;
    std::size_t count = 0;
    const auto flush = [&] {
      for (const Entry& entry : std::span(kept).first(std::exchange(count, 0))) {
        visit(Index{entry.i}, entry.j, entry.value);
      }
    };
    const Range own = cpu::share(rows, thread, busy);
    for_each_in_part(matrix, part, [&](Index i, Index j, T value) {
      kept[count] = {static_cast<std::int32_t>(i), static_cast<std::int32_t>(j), value};
      count += static_cast<std::size_t>(i - own.first) < static_cast<std::size_t>(own.size());
      if (count == kept.size()) {
        flush();
      }
    });
    flush();
  });
}

template <class T>
void add_up_repeats(CsrArrays<T>& arrays) {
  Index kept = 0;
  Index k = 0;
  for (std::size_t i = 1; i < arrays.offsets.size(); ++i) {
    const Index row_start = kept;
    for (; k < arrays.offsets[i]; ++k) {
      if (kept > row_start && arrays.columns[kept - 1] == arrays.columns[k]) {
        arrays.values[kept - 1] += arrays.values[k];
      } else {
        arrays.columns[kept] = arrays.columns[k];
        arrays.values[kept] = arrays.values[k];
        ++kept;
      }
    }
    arrays.offsets[i] = kept;
  }
  arrays.columns.resize(kept);
  arrays.values.resize(kept);
}

}  // namespace

template <class T>
bool sort_each_row(CsrArrays<T>& arrays, int threads) {
  std::atomic<bool> has_repeats = false;
  cpu::for_each_share(std::ssize(arrays.offsets) - 1, threads, [&](Range rows) {
    bool found = false;
    for (Index i = rows.first; i < rows.end; ++i) {
      const std::span columns(arrays.columns.data() + arrays.offsets[i],
                              arrays.columns.data() + arrays.offsets[i + 1]);
      sort_row(columns, arrays.values.data() + arrays.offsets[i]);
      found = found || std::ranges::adjacent_find(columns) != columns.end();
    }
    if (found) {
      has_repeats = true;
    }
  });
  return has_repeats;
}

template <class T>
bool has_sorted_rows(const Matrix<T>& matrix, int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  if (csr == nullptr) {
    return false;
  }
  const CsrPattern pattern(*csr);
  std::atomic<bool> sorted = true;
  cpu::for_each_share(csr->rows, threads, [&](Range rows) {
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      for (Index k = row.first + 1; k < row.end; ++k) {
        if (pattern.column(k - 1) >= pattern.column(k)) {
          sorted = false;
          return;
        }
      }
    }
  });
  return sorted;
}

template <class T>
Matrix<T> gather_sorted_rows(const Matrix<T>& matrix, Part part, int threads) {
  const bool turned = part == Part::transposed;
  const Index rows = turned ? matrix.columns() : matrix.rows();
  CsrArrays<T> arrays = bucket_by_row<T>(rows, threads, [&](const auto& visit) {
    for_each_by_rows(matrix, part, rows, threads, visit);
  });

  if (sort_each_row(arrays, threads)) {
    add_up_repeats(arrays);
  }
  Triangle triangle = matrix.triangle();
  if (part != Part::as_stored) {
    triangle = part == Part::lower ? Triangle::lower : Triangle::full;
  }
  return owning_csr(turned ? matrix.rows() : matrix.columns(), std::move(arrays), triangle);
}

template bool sort_each_row(CsrArrays<float>&, int);
template bool sort_each_row(CsrArrays<double>&, int);
template bool has_sorted_rows(const Matrix<float>&, int);
template bool has_sorted_rows(const Matrix<double>&, int);
template Matrix<float> gather_sorted_rows(const Matrix<float>&, Part, int);
template Matrix<double> gather_sorted_rows(const Matrix<double>&, Part, int);

}  // namespace thalweg::detail
