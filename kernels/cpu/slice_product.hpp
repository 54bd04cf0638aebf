// The product with both triangles in sliced ELLPACK form (Kreutzer and others, 2014).
//
// It moves twice the bytes of the panels but only ever gathers, which is faster for an irregular
// matrix that fits in cache, and lets threads share one that has no locality.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/range.hpp"
#include "cpu/buffer.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail::cpu {

/// Within each window, rows are sorted by length and dealt into slices whose entries are
/// interleaved, so that a slice's rows are summed side by side. The diagonal is left out.
template <class T>
class SliceProduct {
public:
  static constexpr int lanes = 8;
  static constexpr int window = 256;

  /// For a checked sparse matrix in any form. No other copy of it is made.
  SliceProduct(const Matrix<T>& matrix, int threads);

  /// y = A x, where `diagonal` is A's. Returns x'y.
  double apply_and_dot(const T* diagonal, const T* x, T* y);

private:
  /// `width` entries of each row are interleaved, padded with zeros. So that a few long rows do
  /// not pad all the others, the first two may have more, which follow in one piece each.
  struct Slice {
    Index first = 0;
    Index width = 0;
    Index tails[2] = {};

    Index end() const { return first + lanes * width + tails[0] + tails[1]; }
  };

  void lay_out(std::span<const Index> lengths);
  void share_windows(int threads);
  template <class Column>
  void fill(const Matrix<T>& matrix, Buffer<Column>& columns);
  template <class Column>
  void multiply_window(Index number, const Column* columns, const T* diagonal, const T* x, T* y);

  Index rows_;
  std::vector<Slice> slices_;
  /// Each row's place in its sorted window.
  Buffer<std::uint8_t> places_;
  Buffer<T> values_;
  /// One of these two is used.
  Buffer<std::uint16_t> narrow_columns_;
  Buffer<std::int32_t> wide_columns_;
  /// Each thread's windows.
  std::vector<Range> shares_;
  std::vector<double> window_dots_;
};

extern template class SliceProduct<float>;
extern template class SliceProduct<double>;

}  // namespace thalweg::detail::cpu
