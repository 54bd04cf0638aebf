// Copies a matrix into the layout that was chosen for its pattern.
#pragma once

#include "cpu/buffer.hpp"
#include "cpu/panel_layout.hpp"

namespace thalweg::detail::cpu {

/// The three arrays that the panels share. See Encoding.
template <class T>
struct PanelArrays {
  Buffer<T> values;
  Buffer<std::int32_t> wide;
  Buffer<std::uint16_t> narrow;

  PanelArrays() = default;
  /// The product with blocks may load one value past the last.
  explicit PanelArrays(const Extents& size)
      : values(size.values + 1), wide(size.wide), narrow(size.narrow) {
    values[size.values] = 0;
  }
};

template <class T>
void pack_panels(const Csr<T>& sorted, const PanelLayout& layout, PanelArrays<T>& arrays,
                 int threads);

}  // namespace thalweg::detail::cpu
