// An array's items in single precision.
#pragma once

#include <algorithm>

#include "base/buffer.hpp"
#include "base/threads.hpp"

namespace thalweg::detail::cpu {

template <class T>
Buffer<float> rounded_copy(const T* items, Index size, int threads) {
  Buffer<float> copy(size);
  for_each_share(size, threads, [&](Range own) {
    std::transform(items + own.first, items + own.end, copy.data() + own.first,
                   [](T item) { return static_cast<float>(item); });
  });
  return copy;
}

template <class T>
Buffer<float> rounded_copy(const Buffer<T>& items, int threads) {
  return rounded_copy(items.data(), items.size(), threads);
}

}  // namespace thalweg::detail::cpu
