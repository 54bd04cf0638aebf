#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/operators.hpp"
#include "matrix/entries.hpp"
#include "matrix/host_csr.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Adds to `Packs` SIMD packs of a row of y, which stay in registers. entry(k) returns a value and
/// its column. With `starts`, the sums start from zero.
template <int Packs, class T, class Entry>
void add_to_packs(Range positions, const Entry& entry, const T* x, Index pitch, T* y, bool starts) {
  constexpr int count = Pack<T>::count;
  typename Pack<T>::Items sums[Packs] = {};
  for (int k = 0; k < Packs && !starts; ++k) {
    sums[k] = Pack<T>::at(y + k * count);
  }
  for (Index position = positions.first; position < positions.end; ++position) {
    const auto [value, column] = entry(position);
    for (int k = 0; k < Packs; ++k) {
      sums[k] += value * Pack<T>::at(x + column * pitch + k * count);
    }
  }
  for (int k = 0; k < Packs; ++k) {
    Pack<T>::at(y + k * count) = sums[k];
  }
}

template <int Packs = 8, class T, class Entry>
void add_to_row(Range positions, const Entry& entry, const T* x, Index pitch, T* y, bool starts,
                Index done = 0) {
  for (constexpr Index width = Index{Packs} * Pack<T>::count; done + width <= pitch;
       done += width) {
    add_to_packs<Packs>(positions, entry, x + done, pitch, y + done, starts);
  }
  if constexpr (Packs > 1) {
    add_to_row<Packs / 2>(positions, entry, x, pitch, y, starts, done);
  }
}

template <class T>
void sparse_spmm(const HostCsr& rows, const T* x, T* y, Index pitch, int threads) {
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
