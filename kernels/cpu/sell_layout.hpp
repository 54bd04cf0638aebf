// Where the entries of a sparse matrix go in sliced ELLPACK form (Kreutzer and others, 2014).
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "base/buffer.hpp"
#include "base/range.hpp"

namespace thalweg::detail::cpu {

/// Within each window, rows are sorted by length and dealt into slices whose entries are
/// interleaved, so that a slice's rows are summed side by side.
struct SellLayout {
  static constexpr int lanes = 8;
  static constexpr int height = 256;

  /// `width` entries of each row are interleaved, padded with zeros. So that a few long rows do
  /// not pad all the others, the first two may have more, which follow in one piece each.
  struct Slice {
    /// Counted from the window's first entry.
    Index first;
    std::int32_t width;
    std::int32_t tails[2];

    Index end() const { return first + Index{lanes} * width + tails[0] + tails[1]; }
  };

  struct Window {
    /// Its part of the values, and the start of its part of one of the arrays of columns.
    Range values;
    Index columns = 0;
    /// What its columns are counted from, and whether they then fit in 16 bits.
    Index origin = 0;
    bool narrow = true;
  };

  /// Sets the lengths of a window's rows, and returns the columns that they span.
  using Survey = std::function<Range(Range rows, std::int32_t* lengths)>;

  /// The columns are left for the caller to fill in.
  SellLayout(Index row_count, int threads, const Survey& survey);

  Range rows_of(Index window) const;

  const Slice& slice_of(Index row) const {
    return slices[(row - row % height + places[row]) / lanes];
  }

  /// Of a row's kth entry, counted from the window's first.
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
  /// Each thread's windows.
  std::vector<Range> shares;

private:
  /// Returns the window's entries, padding included.
  Index lay_out(Range own, const std::int32_t* lengths);
  void share_windows(int threads);
};

}  // namespace thalweg::detail::cpu
