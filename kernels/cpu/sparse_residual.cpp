#include "cpu/sparse_residual.hpp"

#include <algorithm>

#include "common/compensated.hpp"
#include "cpu/buffer.hpp"
#include "cpu/simd.hpp"
#include "cpu/threads.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T>
void residual_by_rows(const Csr<T>& matrix, const T* b, const T* x, T* r, int threads) {
  for_each_share(matrix.rows, threads, [&](Range rows) {
    run_simd([&] {
      const CsrPattern pattern(matrix);
      const T* const values = matrix.values.data();
      for (Index i = rows.first; i < rows.end; ++i) {
        double high = 0;
        double low = 0;
        const Range row = pattern.row(i);
        for (Index k = row.first; k < row.end; ++k) {
          add_product_exactly(high, low, values[k], x[pattern.column(k)]);
        }
        r[i] = static_cast<T>(subtract_from(b[i], high, low));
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
  const Buffer<Sum> sums(matrix.rows());
  std::fill(sums.begin(), sums.end(), Sum{0, 0});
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
  if (csr != nullptr && csr->triangle == Triangle::full) {
    residual_by_rows(*csr, b, x, r, threads);
  } else {
    residual_by_entries(matrix, b, x, r);
  }
}

template void sparse_residual(const Matrix<float>&, const float*, const float*, float*, int);
template void sparse_residual(const Matrix<double>&, const double*, const double*, double*, int);

}  // namespace thalweg::detail::cpu
