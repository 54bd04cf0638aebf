// The CPU's SELL (sliced ELLPACK) layout of a sparse matrix (Kreutzer and others, 2014).
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/buffer.hpp"
#include "base/range.hpp"

namespace thalweg::detail::cpu {

/// Within each window of `height` rows, the rows are sorted by length and grouped into slices of
/// `lanes` rows. A slice's entries are interleaved, so that SIMD sums its rows side by side.
struct SellLayout {
  static constexpr int lanes = 8;
  static constexpr int height = 256;

  /// The first `width` entries of each row are interleaved, and padded with zeros. So that a few
  /// long rows do not pad all the others, the first two rows may have tails of further entries,
  /// which follow contiguously.
  struct Slice {
    /// The position of the slice's first entry, counted from the window's first.
    Index first;
    std::int32_t width;
    std::int32_t tails[2];

    Index end() const { return first + Index{lanes} * width + tails[0] + tails[1]; }
  };

  struct Window {
    /// The window's part of the values, and where its columns begin in the narrow or the wide
    /// array.
    Range values;
    Index columns = 0;
    /// The column that the window's columns are counted from, and whether they then fit in 16 bits.
    Index origin = 0;
    bool narrow = true;
    /// The columns beyond those of the window before, whose items the processor would not fetch in
    /// time. The range ends with the window's last column, and spans at most two for each entry.
    Range new_columns{};
  };

  /// A function that sets the lengths of a window's rows, and returns the columns that they span.
  using Survey = std::function<Range(Range rows, std::int32_t* lengths)>;

  /// Lays out the slices. The arrays of columns are for the caller to fill in.
  SellLayout(Index row_count, int threads, const Survey& survey);

  Range rows_of(Index window) const;

  const Slice& slice_of(Index row) const {
    return slices[(row - row % height + places[row]) / lanes];
  }

  /// Returns the position of a row's kth entry, counted from the window's first entry.
  Index position(Index row, Index k) const {
    const Slice& slice = slice_of(row);
    const Index lane = places[row] % lanes;
    return slice.first + (k < slice.width
                              ? k * lanes + lane
                              : Index{lanes - 1} * slice.width + k + lane * slice.tails[0]);
  }

  Index rows;
  Index entries = 0;
  std::vector<Window> windows;
  Buffer<Slice> slices;
  /// Each row's place in its sorted window.
  Buffer<std::uint8_t> places;
  Buffer<std::uint16_t> narrow_columns;
  Buffer<std::int32_t> wide_columns;
  /// The range of windows that each thread multiplies.
  std::vector<Range> shares;

private:
  /// Lays out one window, and returns its number of entries, padding included.
  Index lay_out(Range own, const std::int32_t* lengths);
  void share_windows(int threads);
};

}  // namespace thalweg::detail::cpu
