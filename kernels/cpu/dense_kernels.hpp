// Products with a band of rows of one dense triangle, each entry used for its row and its column.
#pragma once

#include "base/compensated.hpp"
#include "base/simd.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// The number of rows that are multiplied together, so that x and y are loaded once for them all.
inline constexpr int dense_rows_at_once = 4;

/// Adds (B + B') x to y, where B is the rectangle of `columns` in the `Rows` rows from `top`.
template <int Rows, class T>
void multiply_rectangle(const DenseTriangle<T>& a, Index top, Range columns, const T* x, T* y) {
  using Lanes = Pack<T>;
  constexpr int line = tuning::cache_line / sizeof(T);
  const T* rows[Rows];
  T own[Rows];
  typename Lanes::Items sums[Rows] = {};
  for (int r = 0; r < Rows; ++r) {
    rows[r] = a.row(top + r);
    own[r] = x[top + r];
  }

  Index first = columns.first;
  for (; first + line <= columns.end; first += line) {
    for (int r = 0; r < Rows; ++r) {
      prefetch_near(rows[r] + first, tuning::prefetch_distance / 4);
    }
    for (Index j = first; j < first + line; j += Lanes::count) {
      const typename Lanes::Items operands = Lanes::at(x + j);
      typename Lanes::Items transposed = Lanes::at(y + j);
      for (int r = 0; r < Rows; ++r) {
        const typename Lanes::Items entries = Lanes::at(rows[r] + j);
        sums[r] += entries * operands;
        transposed += entries * own[r];
      }
      Lanes::at(y + j) = transposed;
    }
  }

  for (int r = 0; r < Rows; ++r) {
    T lanes[Lanes::count];
    Lanes::at(lanes) = sums[r];
    T sum = fold_lanes<Lanes::count>(lanes);
    for (Index j = first; j < columns.end; ++j) {
      sum += rows[r][j] * x[j];
      y[j] += rows[r][j] * own[r];
    }
    y[top + r] += sum;
  }
}

/// Adds the terms of `Rows` whole rows of the triangle to y: the rectangle, and the corner on the
/// diagonal.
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

/// Adds the absolute values of multiply_band()'s terms to y.
template <class T>
void add_band_magnitudes(const DenseTriangle<T>& a, Range band, const T* x, T* y) {
  constexpr int lanes = 16;
  for (Index i = band.first; i < band.end; ++i) {
    const T* const row = a.row(i);
    const T own = x[i];
    T sums[lanes] = {};
    const auto use_columns = [&](Index first, Index count) {
      THALWEG_INDEPENDENT
      for (Index lane = 0; lane < count; ++lane) {
        sums[lane] += std::abs(row[first + lane] * x[first + lane]);
        y[first + lane] += std::abs(row[first + lane] * own);
      }
    };
    const Range columns = a.columns_beside({i, i + 1});
    Index first = columns.first;
    for (; first + lanes <= columns.end; first += lanes) {
      use_columns(first, lanes);
    }
    use_columns(first, columns.end - first);
    y[i] += std::abs(row[i] * own) + fold_lanes<lanes>(sums);
  }
}

/// Adds the same terms as multiply_rows() to high + low, in twice double precision.
template <int Rows, class T>
void multiply_rows_exactly(const DenseTriangle<T>& a, Index top, const T* x, double* high,
                           double* low) {
  constexpr int lanes = 8;
  const T* rows[Rows];
  double own[Rows];
  alignas(tuning::cache_line) double row_high[Rows][lanes] = {};
  alignas(tuning::cache_line) double row_low[Rows][lanes] = {};
  for (int r = 0; r < Rows; ++r) {
    rows[r] = a.row(top + r);
    own[r] = x[top + r];
  }
  const auto use_columns = [&](Index first, Index count) {
    THALWEG_INDEPENDENT
    for (Index lane = 0; lane < count; ++lane) {
      const Index j = first + lane;
      double column_high = high[j];
      double column_low = low[j];
#pragma GCC unroll 4
      for (int r = 0; r < Rows; ++r) {
        const double entry = rows[r][j];
        add_product_exactly(row_high[r][lane], row_low[r][lane], entry, x[j]);
        add_product_exactly(column_high, column_low, entry, own[r]);
      }
      high[j] = column_high;
      low[j] = column_low;
    }
  };
  const Range columns = a.columns_beside({top, top + Rows});
  Index first = columns.first;
  for (; first + lanes <= columns.end; first += lanes) {
    for (int r = 0; r < Rows; ++r) {
      prefetch_near(rows[r] + first, tuning::prefetch_distance / 4);
    }
    use_columns(first, lanes);
  }
  use_columns(first, columns.end - first);

  for (Index i = top; i < top + Rows; ++i) {
    for (Index j = top; j < top + Rows; ++j) {
      add_product_exactly(high[i], low[i], (j < i) == a.lower ? a.row(i)[j] : a.row(j)[i], x[j]);
    }
    for (int lane = 0; lane < lanes; ++lane) {
      add_exactly(high[i], low[i], row_high[i - top][lane]);
      low[i] += row_low[i - top][lane];
    }
  }
}

template <class T>
void multiply_band_exactly(const DenseTriangle<T>& a, Range band, const T* x, double* high,
                           double* low) {
  Index i = band.first;
  for (; i + dense_rows_at_once <= band.end; i += dense_rows_at_once) {
    multiply_rows_exactly<dense_rows_at_once>(a, i, x, high, low);
  }
  for (; i < band.end; ++i) {
    multiply_rows_exactly<1>(a, i, x, high, low);
  }
}

}  // namespace thalweg::detail::cpu
