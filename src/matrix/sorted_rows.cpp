#include "matrix/sorted_rows.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>

#include "cpu/threads.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"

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

template <class T>
void sort_each_row(CsrArrays<T>& arrays, int threads) {
  cpu::for_each_share(std::ssize(arrays.offsets) - 1, threads, [&](Range rows) {
    std::vector<std::pair<std::int32_t, T>> row;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Index first = arrays.offsets[i];
      const Index end = arrays.offsets[i + 1];
      if (std::is_sorted(arrays.columns.begin() + first, arrays.columns.begin() + end)) {
        continue;
      }
      row.clear();
      for (Index k = first; k < end; ++k) {
        row.emplace_back(arrays.columns[k], arrays.values[k]);
      }
      std::ranges::stable_sort(row, {}, &std::pair<std::int32_t, T>::first);
      for (Index k = first; k < end; ++k) {
        std::tie(arrays.columns[k], arrays.values[k]) = row[k - first];
      }
    }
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
  // A counting sort by row. Counting two places ahead lets the offsets serve as the cursors.
  CsrArrays<T> arrays;
  const bool turned = part == Part::transposed;
  arrays.offsets.resize((turned ? matrix.columns() : matrix.rows()) + 2);
  for_each_in_part(matrix, part,
                   [&](Index i, Index /*j*/, T /*value*/) { ++arrays.offsets[i + 2]; });
  std::partial_sum(arrays.offsets.begin(), arrays.offsets.end(), arrays.offsets.begin());
  arrays.columns.resize(arrays.offsets.back());
  arrays.values.resize(arrays.offsets.back());
  for_each_in_part(matrix, part, [&](Index i, Index j, T value) {
    const Index k = arrays.offsets[i + 1]++;
    arrays.columns[k] = static_cast<std::int32_t>(j);
    arrays.values[k] = value;
  });
  arrays.offsets.pop_back();

  sort_each_row(arrays, threads);
  add_up_repeats(arrays);
  Triangle triangle = matrix.triangle();
  if (part != Part::as_stored) {
    triangle = part == Part::lower ? Triangle::lower : Triangle::full;
  }
  return owning_csr(turned ? matrix.rows() : matrix.columns(), std::move(arrays), triangle);
}

template bool has_sorted_rows(const Matrix<float>&, int);
template bool has_sorted_rows(const Matrix<double>&, int);
template Matrix<float> gather_sorted_rows(const Matrix<float>&, Part, int);
template Matrix<double> gather_sorted_rows(const Matrix<double>&, Part, int);

}  // namespace thalweg::detail
