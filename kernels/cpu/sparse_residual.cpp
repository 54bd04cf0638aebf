#include "base/buffer.hpp"
#include "base/compensated.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/operators.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Returns b minus the product of a row with x. The columns count from `base`.
template <class T, class Column>
double residual_of_row(double b, const T* values, const Column* columns, Index length, const T* x,
                       Index base) {
  using Four [[gnu::vector_size(32)]] = double;
  double high = 0;
  double low = 0;
  Index k = 0;
  if (length >= 8) {
    Four highs{};
    Four lows{};
    for (; k + 4 <= length; k += 4) {
      prefetch(values + k, tuning::prefetch_distance);
      prefetch(columns + k, tuning::prefetch_distance);
      const Four entries = __builtin_convertvector(Pack<T, 4>::at(values + k), Four);
      const Four operands{x[columns[k] - base], x[columns[k + 1] - base], x[columns[k + 2] - base],
                          x[columns[k + 3] - base]};
      const Four products = entries * operands;
      Four errors{};
      for (int lane = 0; lane < 4; ++lane) {
        errors[lane] = std::fma(entries[lane], operands[lane], -products[lane]);
      }
      lows += errors;
      add_exactly(highs, lows, products);
    }
    high = highs[0];
    low = (lows[0] + lows[1]) + (lows[2] + lows[3]);
    for (int lane = 1; lane < 4; ++lane) {
      add_exactly(high, low, highs[lane]);
    }
  }
  for (; k < length; ++k) {
    add_product_exactly(high, low, values[k], x[columns[k] - base]);
  }
  return subtract_from(b, high, low);
}

template <class Column, class T>
void residual_by_rows(const Csr<T>& matrix, const T* b, const T* x, T* r, int threads) {
  for_each_share(matrix.rows, threads, [&](Range rows) {
    run_packed([&, b, x, r, rows] {
      const DiagonalBlock pattern(matrix);
      const T* const values = matrix.values.data();
      const auto* const columns = static_cast<const Column*>(matrix.column_indices.data());
      const Index base = matrix.base;
      for (Index i = rows.first; i < rows.end; ++i) {
        const Range row = pattern.row(i);
        r[i] = static_cast<T>(
            residual_of_row(b[i], values + row.first, columns + row.first, row.size(), x, base));
      }
    });
  });
}

/// A triangle or a list of entries adds to rows in no useful order, so one thread does it.
template <class T>
void residual_by_entries(const Matrix<T>& matrix, const T* b, const T* x, T* r) {
  struct Sum {
    double high;
    double low;
  };
  const auto sums = Buffer<Sum>::zeroed(matrix.rows());
  const bool mirrored = matrix.triangle() != Triangle::full;
  run_simd([&] {
    for_each_entry(matrix, [&](Index i, Index j, T value) {
      add_product_exactly(sums[i].high, sums[i].low, value, x[j]);
      if (mirrored && i != j) {
        add_product_exactly(sums[j].high, sums[j].low, value, x[i]);
      }
    });
  });
  for (Index i = 0; i < sums.size(); ++i) {
    r[i] = static_cast<T>(subtract_from(b[i], sums[i].high, sums[i].low));
  }
}

}  // namespace

template <class T>
void sparse_residual(const Matrix<T>& matrix, const T* b, const T* x, T* r, int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  if (csr == nullptr || csr->triangle != Triangle::full) {
    residual_by_entries(matrix, b, x, r);
  } else if (csr->column_indices.wide()) {
    residual_by_rows<std::int64_t>(*csr, b, x, r, threads);
  } else {
    residual_by_rows<std::int32_t>(*csr, b, x, r, threads);
  }
}

template <class T>
void sparse_magnitudes(const Matrix<T>& matrix, const T* b, const T* x, T* m, int threads) {
  if (const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
      csr != nullptr && csr->triangle == Triangle::full) {
    for_each_share(csr->rows, threads, [&, b, x, m](Range rows) {
      const DiagonalBlock pattern(*csr);
      const T* const values = csr->values.data();
      for (Index i = rows.first; i < rows.end; ++i) {
        const Range row = pattern.row(i);
        T sum = std::abs(b[i]);
        for (Index k = row.first; k < row.end; ++k) {
          sum += std::abs(values[k] * x[pattern.column(k)]);
        }
        m[i] = sum;
      }
    });
    return;
  }
  std::transform(b, b + matrix.rows(), m, [](T item) { return std::abs(item); });
  const bool mirrored = matrix.triangle() != Triangle::full;
  for_each_entry(matrix, [&](Index i, Index j, T value) {
    m[i] += std::abs(value * x[j]);
    m[j] += mirrored && i != j ? std::abs(value * x[i]) : 0;
  });
}

template void sparse_magnitudes(const Matrix<float>&, const float*, const float*, float*, int);
template void sparse_magnitudes(const Matrix<double>&, const double*, const double*, double*, int);
template void sparse_residual(const Matrix<float>&, const float*, const float*, float*, int);
template void sparse_residual(const Matrix<double>&, const double*, const double*, double*, int);

}  // namespace thalweg::detail::cpu
