#include "cpu/spmm.hpp"

#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/tuning.hpp"
#include "matrix/entries.hpp"
#include "matrix/host_csr.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Adds to some packs of a row of y, which stay in registers. entry(k) is a value and its column.
template <int Packs, class T, class Entry>
void add_to_tile(Range positions, const Entry& entry, const T* x, Index pitch, T* y, bool starts) {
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
  for (constexpr Index tile = Index{Packs} * Pack<T>::count; done + tile <= pitch; done += tile) {
    add_to_tile<Packs>(positions, entry, x + done, pitch, y + done, starts);
  }
  if constexpr (Packs > 1) {
    add_to_row<Packs / 2>(positions, entry, x, pitch, y, starts, done);
  }
}

template <class T>
class SparseSpmm {
public:
  SparseSpmm(const Matrix<T>& matrix, int threads)
      : rows_(host_csr_of(matrix, threads)), threads_(threads) {}

  void operator()(const T* x, T* y, Index pitch) const {
    for_each_share(rows_.rows, threads_, [&](Range own) {
      run_simd([&] {
        const auto entry = [values = rows_.values, indices = rows_.indices](Index k) {
          return std::pair<T, Index>(static_cast<T>(values[k]), indices[k]);
        };
        for (Index i = own.first; i < own.end; ++i) {
          add_to_row(rows_.row(i), entry, x, pitch, y + i * pitch, true);
        }
      });
    });
  }

private:
  HostCsr rows_;
  int threads_;
};

/// In squares, so that a square of the matrix and its rows of x stay in cache.
template <class T>
class DenseSpmm {
public:
  DenseSpmm(const Matrix<T>& matrix, int threads)
      : source_(matrix), triangle_(std::get<Dense<T>>(matrix.form())), threads_(threads) {}

  void operator()(const T* x, T* y, Index pitch) const {
    constexpr Index side = 64;
    const Index size = triangle_.size;
    for_each_share((size + side - 1) / side, threads_, [&](Range bands) {
      run_simd([&] {
        for (Index top = bands.first * side; top < bands.end * side; top += side) {
          for (Index left = 0; left < size; left += side) {
            for (Index i = top; i < std::min(top + side, size); ++i) {
              const auto entry = [stored = triangle_, i](Index j) {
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

private:
  /// Keeps the array alive if the matrix owns it.
  Matrix<T> source_;
  DenseTriangle<T> triangle_;
  int threads_;
};

}  // namespace

template <class T>
Spmm<T> make_host_spmm(const Matrix<T>& matrix, int threads) {
  if (std::holds_alternative<Dense<T>>(matrix.form())) {
    return DenseSpmm<T>(matrix, threads);
  }
  return SparseSpmm<T>(matrix, threads);
}

template Spmm<float> make_host_spmm(const Matrix<float>&, int);
template Spmm<double> make_host_spmm(const Matrix<double>&, int);

}  // namespace thalweg::detail::cpu
