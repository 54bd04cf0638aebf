#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/operators.hpp"
#include "cpu/spmm_row.hpp"
#include "matrix/csr_matrix.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T>
void sparse_spmm(const CsrMatrix& rows, const T* x, T* y, Index pitch, int threads) {
  for_each_share(rows.rows, threads, [&](Range own) {
    run_simd([&] {
      const auto entry = [values = rows.values, indices = rows.indices](Index k) {
        return std::pair<T, Index>(static_cast<T>(values[k]), indices[k]);
      };
      for (Index i = own.first; i < own.end; ++i) {
        add_to_row(rows.row(i), entry, x, pitch, y + i * pitch, true);
      }
    });
  });
}

/// Works through the matrix in square blocks, so that a block and its rows of x stay in cache.
template <class T>
void dense_spmm(const DenseTriangle<T>& triangle, const T* x, T* y, Index pitch, int threads) {
  constexpr Index side = 64;
  const Index size = triangle.size;
  for_each_share((size + side - 1) / side, threads, [&](Range bands) {
    run_simd([&] {
      for (Index top = bands.first * side; top < bands.end * side; top += side) {
        for (Index left = 0; left < size; left += side) {
          for (Index i = top; i < std::min(top + side, size); ++i) {
            const auto entry = [stored = triangle, i](Index j) {
              return std::pair<T, Index>(
                  (j <= i) == stored.lower ? stored.row(i)[j] : stored.row(j)[i], j);
            };
            add_to_row({left, std::min(left + side, size)}, entry, x, pitch, y + i * pitch,
                       left == 0);
          }
        }
      }
    });
  });
}

}  // namespace

template <class T>
Spmm<T> make_host_spmm(const Matrix<T>& matrix, int threads) {
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    // The copy of `matrix` keeps the array alive if the matrix owns it.
    return [matrix, threads](const T* x, T* y, Index pitch) {
      dense_spmm(DenseTriangle<T>(std::get<Dense<T>>(matrix.form())), x, y, pitch, threads);
    };
  }
  return [rows = host_csr_of(matrix, threads), threads](const T* x, T* y, Index pitch) {
    sparse_spmm(rows, x, y, pitch, threads);
  };
}

template Spmm<float> make_host_spmm(const Matrix<float>&, int);
template Spmm<double> make_host_spmm(const Matrix<double>&, int);

}  // namespace thalweg::detail::cpu
