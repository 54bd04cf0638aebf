#include "cpu/slice_product.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <numeric>

#include "cpu/scratch_vector.hpp"
#include "cpu/simd.hpp"
#include "cpu/threads.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T, class Visit>
void for_each_off_diagonal(const Matrix<T>& matrix, const Visit& visit) {
  const bool mirrored = matrix.triangle() != Triangle::full;
  for_each_entry(matrix, [&](Index i, Index j, T value) {
    if (i != j) {
      visit(i, j, value);
      if (mirrored) {
        visit(j, i, value);
      }
    }
  });
}

/// 16 bytes, which every processor has registers for. Gathers are spelled out as single loads,
/// since the gather instructions of many processors are slower than that.
template <class T>
struct Packed;

template <>
struct Packed<double> {
  using Items [[gnu::vector_size(16)]] = double;

  template <class Column>
  static Items gather(const double* x, const Column* at) {
    return Items{x[at[0]], x[at[1]]};
  }
};

template <>
struct Packed<float> {
  using Items [[gnu::vector_size(16)]] = float;

  template <class Column>
  static Items gather(const float* x, const Column* at) {
    return Items{x[at[0]], x[at[1]], x[at[2]], x[at[3]]};
  }
};

/// sums[lane] = the sum over k < count of values[k Lanes + lane] x[columns[k Lanes + lane]].
template <int Lanes, class T, class Column>
void sum_interleaved(const T* values, const Column* columns, Index count, const T* x, T* sums) {
  using Items = typename Packed<T>::Items;
  constexpr int width = sizeof(Items) / sizeof(T);
  Items totals[Lanes / width] = {};
  for (Index k = 0; k < count; ++k) {
    for (Items& total : totals) {
      Items entries;
      std::memcpy(&entries, values, sizeof entries);
      total += entries * Packed<T>::gather(x, columns);
      values += width;
      columns += width;
    }
  }
  for (int part = 0; part < Lanes / width; ++part) {
    std::memcpy(sums + part * width, &totals[part], sizeof(Items));
  }
}

template <class T, class Column>
T sum_consecutive(const T* values, const Column* columns, Index count, const T* x) {
  constexpr int lanes = 4;
  T sums[lanes];
  sum_interleaved<lanes>(values, columns, count / lanes, x, sums);
  T total = (sums[0] + sums[2]) + (sums[1] + sums[3]);
  for (Index k = count - count % lanes; k < count; ++k) {
    total += values[k] * x[columns[k]];
  }
  return total;
}

}  // namespace

template <class T>
SliceProduct<T>::SliceProduct(const Matrix<T>& matrix, int threads)
    : rows_(matrix.rows()), places_(rows_), window_dots_((rows_ + window - 1) / window) {
  {
    ScratchVector<Index> lengths(rows_);
    for_each_off_diagonal(matrix, [&](Index i, Index /*j*/, T /*value*/) { ++lengths[i]; });
    lay_out(lengths);
  }
  if (rows_ <= std::numeric_limits<std::uint16_t>::max()) {
    fill(matrix, narrow_columns_);
  } else {
    fill(matrix, wide_columns_);
  }
  share_windows(threads);
}

template <class T>
void SliceProduct<T>::lay_out(std::span<const Index> lengths) {
  slices_.reserve((rows_ + lanes - 1) / lanes);
  std::array<Index, window> order{};
  for (Index top = 0; top < rows_; top += window) {
    const auto rows = std::span(order).first(std::min<Index>(window, rows_ - top));
    std::iota(rows.begin(), rows.end(), top);
    std::ranges::sort(rows, {}, [&](Index row) { return std::pair(-lengths[row], row); });
    const auto length_at = [&](Index place) {
      return place < std::ssize(rows) ? lengths[rows[place]] : 0;
    };
    for (Index place = 0; place < std::ssize(rows); ++place) {
      places_[rows[place]] = static_cast<std::uint8_t>(place);
      if (place % lanes == 0) {
        // A short tail costs more than the padding that it would save.
        constexpr Index shortest_tail = 4;
        const bool uneven = length_at(place) - length_at(place + 2) >= shortest_tail;
        const Index width = length_at(uneven ? place + 2 : place);
        slices_.push_back(
            {slices_.empty() ? 0 : slices_.back().end(),
             width,
             {length_at(place) - width, std::max<Index>(length_at(place + 1) - width, 0)}});
      }
    }
  }
}

template <class T>
template <class Column>
void SliceProduct<T>::fill(const Matrix<T>& matrix, Buffer<Column>& columns) {
  const Index size = slices_.empty() ? 0 : slices_.back().end();
  values_ = Buffer<T>(size);
  columns = Buffer<Column>(size);
  std::ranges::fill(values_, T{0});
  std::ranges::fill(columns, Column{0});
  ScratchVector<Index> filled(rows_);
  for_each_off_diagonal(matrix, [&](Index i, Index j, T value) {
    const Slice& slice = slices_[(i - i % window + places_[i]) / lanes];
    const int lane = places_[i] % lanes;
    const Index k = filled[i]++;
    const Index position =
        slice.first + (k < slice.width ? k * lanes + lane
                                       : (lanes - 1) * slice.width + k + lane * slice.tails[0]);
    values_[position] = value;
    columns[position] = static_cast<Column>(j);
  });
}

template <class T>
void SliceProduct<T>::share_windows(int threads) {
  const auto work_before = [&](Index number) {
    return slices_[number * (window / lanes)].first + tuning::work_per_row * number * window;
  };
  const Index total = values_.size() + tuning::work_per_row * rows_;
  Index next = 0;
  for (int part = 0; part < threads; ++part) {
    const Index first = next;
    const Index goal = share(total, part, threads).end;
    while (next < std::ssize(window_dots_) && work_before(next) < goal) {
      ++next;
    }
    shares_.push_back({first, next});
  }
}

template <class T>
template <class Column>
void SliceProduct<T>::multiply_window(Index number, const Column* columns, const T* diagonal,
                                      const T* x, T* y) {
  const Range rows{number * window, std::min((number + 1) * window, rows_)};
  const T* const values = values_.data();
  const Slice* slice = &slices_[rows.first / lanes];
  alignas(tuning::cache_line) T sums[window];
  for (Index place = 0; place < rows.size(); place += lanes, ++slice) {
    Index position = slice->first;
    sum_interleaved<lanes>(values + position, columns + position, slice->width, x, sums + place);
    position += lanes * slice->width;
    for (int lane = 0; lane < 2 && slice->tails[lane] > 0; ++lane) {
      sums[place + lane] +=
          sum_consecutive(values + position, columns + position, slice->tails[lane], x);
      position += slice->tails[lane];
    }
  }

  // Back into the order of the rows, with the diagonal and the dot product.
  using Items = typename Packed<T>::Items;
  constexpr int width = sizeof(Items) / sizeof(T);
  const std::uint8_t* const places = places_.data();
  double dots[2 * width] = {};
  Index i = rows.first;
  for (; i + 2 * width <= rows.end; i += 2 * width) {
    for (int half = 0; half < 2 * width; half += width) {
      Items own;
      Items result;
      std::memcpy(&own, x + i + half, sizeof own);
      std::memcpy(&result, diagonal + i + half, sizeof result);
      result = result * own + Packed<T>::gather(sums, places + i + half);
      std::memcpy(y + i + half, &result, sizeof result);
      for (int lane = 0; lane < width; ++lane) {
        dots[half + lane] += double{own[lane]} * result[lane];
      }
    }
  }
  double dot = fold_lanes<2 * width>(dots);
  for (; i < rows.end; ++i) {
    y[i] = diagonal[i] * x[i] + sums[places[i]];
    dot += double{x[i]} * y[i];
  }
  window_dots_[number] = dot;
}

template <class T>
double SliceProduct<T>::apply_and_dot(const T* diagonal, const T* x, T* y) {
  for_each_part(static_cast<int>(shares_.size()), [&](int part) {
    run_simd([&] {
      for (Index number = shares_[part].first; number < shares_[part].end; ++number) {
        if (narrow_columns_.size() > 0) {
          multiply_window(number, narrow_columns_.data(), diagonal, x, y);
        } else {
          multiply_window(number, wide_columns_.data(), diagonal, x, y);
        }
      }
    });
  });
  return std::accumulate(window_dots_.begin(), window_dots_.end(), 0.0);
}

template class SliceProduct<float>;
template class SliceProduct<double>;

}  // namespace thalweg::detail::cpu
