// Products with a band of rows of one dense triangle, each entry used for its row and its column.
#pragma once

#include "common/compensated.hpp"
#include "cpu/simd.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// Rows multiplied together, so that x and y are loaded once for all of them.
inline constexpr int dense_rows_at_once = 8;

/// y += the rectangle of `Rows` rows from `top` and of `columns`, and its transpose, times x.
template <int Rows, class T>
void multiply_rectangle(const DenseTriangle<T>& a, Index top, Range columns, const T* x, T* y) {
  constexpr int lanes = tuning::cache_line / sizeof(T);
  const T* rows[Rows];
  T own[Rows];
  alignas(tuning::cache_line) T sums[Rows][lanes] = {};
  for (int r = 0; r < Rows; ++r) {
    rows[r] = a.row(top + r);
    own[r] = x[top + r];
  }

  const auto use_columns = [&](Index first, Index count) {
    THALWEG_INDEPENDENT
    for (Index lane = 0; lane < count; ++lane) {
      const Index j = first + lane;
      T transposed = y[j];
      for (int r = 0; r < Rows; ++r) {
        sums[r][lane] += rows[r][j] * x[j];
        transposed += rows[r][j] * own[r];
      }
      y[j] = transposed;
    }
  };
  Index j = columns.first;
  for (; j + lanes <= columns.end; j += lanes) {
    for (int r = 0; r < Rows; ++r) {
      prefetch(rows[r] + j, tuning::prefetch_distance / 2);
    }
    use_columns(j, lanes);
  }
  use_columns(j, columns.end - j);

  for (int r = 0; r < Rows; ++r) {
    y[top + r] += fold_lanes<lanes>(sums[r]);
  }
}

/// The same for whole rows of the triangle: the rectangle, and the corner on the diagonal.
template <int Rows, class T>
void multiply_rows(const DenseTriangle<T>& a, Index top, const T* x, T* y) {
  multiply_rectangle<Rows>(a, top, a.columns_beside({top, top + Rows}), x, y);
  for (Index i = top; i < top + Rows; ++i) {
    y[i] += a.row(i)[i] * x[i];
    for (Index j = top; j < i; ++j) {
      const T entry = a.lower ? a.row(i)[j] : a.row(j)[i];
      y[i] += entry * x[j];
      y[j] += entry * x[i];
    }
  }
}

template <class T>
void multiply_band(const DenseTriangle<T>& a, Range band, const T* x, T* y) {
  Index i = band.first;
  for (; i + dense_rows_at_once <= band.end; i += dense_rows_at_once) {
    multiply_rows<dense_rows_at_once>(a, i, x, y);
  }
  for (; i < band.end; ++i) {
    multiply_rows<1>(a, i, x, y);
  }
}

/// As multiply_band, adding to high + low in twice double precision.
template <class T>
void multiply_band_exactly(const DenseTriangle<T>& a, Range band, const T* x, double* high,
                           double* low) {
  constexpr int lanes = 16;
  for (Index i = band.first; i < band.end; ++i) {
    const T* const row = a.row(i);
    const double own = x[i];
    alignas(tuning::cache_line) double row_high[lanes] = {};
    alignas(tuning::cache_line) double row_low[lanes] = {};
    const auto use_columns = [&](Index first, Index count) {
      THALWEG_INDEPENDENT
      for (Index lane = 0; lane < count; ++lane) {
        const Index j = first + lane;
        add_product_exactly(row_high[lane], row_low[lane], row[j], x[j]);
        add_product_exactly(high[j], low[j], row[j], own);
      }
    };
    const Range columns = a.columns_beside({i, i + 1});
    Index j = columns.first;
    for (; j + lanes <= columns.end; j += lanes) {
      prefetch(row + j, tuning::prefetch_distance);
      prefetch(row + j, tuning::prefetch_distance + tuning::cache_line);
      use_columns(j, lanes);
    }
    use_columns(j, columns.end - j);

    add_product_exactly(high[i], low[i], row[i], own);
    for (int lane = 0; lane < lanes; ++lane) {
      add_exactly(high[i], low[i], row_high[lane]);
      low[i] += row_low[lane];
    }
  }
}

}  // namespace thalweg::detail::cpu
