#include "cpu/reordering.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "base/mix_bits.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/tuning.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Calls visit(i, j, position) for each entry below the diagonal.
template <class Visit>
void for_each_lower(const DiagonalBlock& sorted, const Visit& visit) {
  for (Index i = 0; i < sorted.rows(); ++i) {
    const Range row = sorted.row(i);
    for (Index k = row.first; k < row.end && sorted.column(k) < i; ++k) {
      visit(i, sorted.column(k), k);
    }
  }
}

/// Returns the pattern of both triangles, without values.
Matrix<float> mirrored(const DiagonalBlock& lower) {
  CsrArrays<float> arrays;
  arrays.offsets.resize(lower.rows() + 2);
  for_each_lower(lower, [&](Index i, Index j, Index /*k*/) {
    ++arrays.offsets[i + 2];
    ++arrays.offsets[j + 2];
  });
  std::partial_sum(arrays.offsets.begin(), arrays.offsets.end(), arrays.offsets.begin());
  arrays.columns.resize(arrays.offsets.back());
  for_each_lower(lower, [&](Index i, Index j, Index /*k*/) {
    arrays.columns[arrays.offsets[i + 1]++] = static_cast<std::int32_t>(j);
    arrays.columns[arrays.offsets[j + 1]++] = static_cast<std::int32_t>(i);
  });
  arrays.offsets.pop_back();
  return owning_csr(lower.rows(), std::move(arrays), Triangle::full);
}

/// Returns the rows in breadth-first order. The search of each connected component starts at the
/// row of it that comes last in `seeds`.
ScratchVector<std::int32_t> breadth_first(const Csr<float>& graph,
                                          const ScratchVector<std::int32_t>& seeds) {
  const DiagonalBlock pattern(graph);
  const Index size = graph.rows;
  ScratchVector<std::int32_t> queue(size);
  std::vector<bool> is_placed(size);
  // Through a very long row, everything would be near everything else.
  const Index longest = 64 * (1 + graph.column_indices.size() / size);
  Index last = size;
  for (Index i = size - 1; i >= 0; --i) {
    if (pattern.row(i).size() > longest) {
      is_placed[i] = true;
      queue[--last] = static_cast<std::int32_t>(i);
    }
  }
  Index end = 0;
  const auto place = [&](Index row) {
    if (!is_placed[row]) {
      is_placed[row] = true;
      queue[end++] = static_cast<std::int32_t>(row);
    }
  };
  const auto fetch = [](const IndexView& indices, Index k) {
    prefetch_near(indices.data(), k * (indices.wide() ? 8 : 4));
  };
  for (Index seed = size - 1, next = 0; seed >= 0; --seed) {
    for (place(seeds[seed]); next < end; ++next) {
      if (constexpr Index ahead = 8; next + 2 * ahead < end) {
        fetch(graph.row_offsets, queue[next + 2 * ahead]);
        fetch(graph.column_indices, pattern.row(queue[next + ahead]).first);
      }
      const Range row = pattern.row(queue[next]);
      for (Index k = row.first; k < row.end; ++k) {
        place(pattern.column(k));
      }
    }
  }
  return queue;
}

}  // namespace

ScratchVector<std::int32_t> breadth_first_order(const Csr<float>& graph) {
  ScratchVector<std::int32_t> rows(graph.rows);
  std::iota(rows.begin(), rows.end(), 0);
  // The first search ends at a far end, from which the second has narrower levels.
  return breadth_first(graph, breadth_first(graph, rows));
}

bool lacks_locality(const DiagonalBlock& sorted, const std::int32_t* places) {
  if (sorted.rows() < tuning::rows_worth_reordering) {
    return false;
  }
  const auto place_of = [&](Index row) { return places != nullptr ? places[row] : row; };
  // A row has as many votes as it has entries, but a very long one cannot outvote the others.
  constexpr int samples = 2048;
  constexpr Index most_votes = 32;
  Index balance = 0;
  for (int sample = 0; sample < samples; ++sample) {
    const auto i = static_cast<Index>(mix_bits(sample) % sorted.rows());
    const Range row = sorted.lower_part(i);
    for (Index k = std::max(row.first, row.end - most_votes); k < row.end; ++k) {
      balance += 8 * std::abs(place_of(i) - place_of(sorted.column(k))) > sorted.rows() ? 1 : -1;
    }
  }
  return balance > 0;
}

template <class T>
std::shared_ptr<const Reordering> Reordering::find(const Csr<T>& sorted) {
  const DiagonalBlock pattern(sorted);
  const Index size = sorted.rows;
  // Moving x and y costs as much as two scattered entries a row, and the rest is not free.
  if (product_entries(Matrix<T>(sorted)) < 4 * size) {
    return nullptr;
  }
  const Matrix<float> graph =
      sorted.triangle == Triangle::full
          ? Csr<float>{size, sorted.columns, sorted.row_offsets, sorted.column_indices,
                       {},   Triangle::full, sorted.base}
          : mirrored(pattern);
  auto order = std::make_shared<Reordering>();
  order->rows_ = breadth_first_order(std::get<Csr<float>>(graph.form()));
  order->places_ = ScratchVector<std::int32_t>(size);
  for (Index k = 0; k < size; ++k) {
    order->places_[order->rows_[k]] = static_cast<std::int32_t>(k);
  }
  return lacks_locality(pattern, order->places_.data()) ? nullptr : order;
}

template <class T>
Matrix<T> Reordering::applied_to(const Csr<T>& sorted, int threads) const {
  CsrArrays<T> arrays = bucket_by_row<T>(sorted.rows, threads, [&](const auto& visit) {
    for_each_lower(DiagonalBlock(sorted), [&](Index i, Index j, Index k) {
      const auto [column, row] = std::minmax(places_[i], places_[j]);
      visit(row, column, sorted.values[k]);
    });
  });
  sort_each_row(arrays, threads);
  return owning_csr(sorted.rows, std::move(arrays), Triangle::lower);
}

template <class T>
void Reordering::gather(const T* source, const ScratchVector<std::int32_t>& indices, T* target,
                        int threads) {
  for_each_share(std::ssize(indices), threads, [&](Range own) {
    constexpr Index ahead = 32;
    for (Index i = own.first; i < own.end; ++i) {
      prefetch(source + indices[std::min(i + ahead, own.end - 1)], 0);
      target[i] = source[indices[i]];
    }
  });
}

template std::shared_ptr<const Reordering> Reordering::find(const Csr<float>&);
template std::shared_ptr<const Reordering> Reordering::find(const Csr<double>&);
template Matrix<float> Reordering::applied_to(const Csr<float>&, int) const;
template Matrix<double> Reordering::applied_to(const Csr<double>&, int) const;
template void Reordering::gather(const float*, const ScratchVector<std::int32_t>&, float*, int);
template void Reordering::gather(const double*, const ScratchVector<std::int32_t>&, double*, int);

}  // namespace thalweg::detail::cpu
