// Copies a matrix into the layout that was chosen for its pattern.
#pragma once

#include "cpu/hybrid_layout.hpp"

namespace thalweg::detail::cpu {

/// The three arrays that the panels share. See Encoding.
template <class T>
struct HybridArrays {
  T* values;
  std::int32_t* wide;
  std::uint16_t* narrow;
};

template <class T>
void pack_hybrid(const Csr<T>& sorted, const HybridLayout& layout, HybridArrays<T> arrays,
                 int threads);

}  // namespace thalweg::detail::cpu
