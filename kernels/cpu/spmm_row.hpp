// One row of the product of a matrix with a multi-vector (SpMM).
#pragma once

#include "base/range.hpp"
#include "base/simd.hpp"

namespace thalweg::detail::cpu {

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

}  // namespace thalweg::detail::cpu
