// A batch of small linear problems, as a back end is given it.
#pragma once

#include <cstdint>

#include "thalweg/batch.hpp"
#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// What the members' matrices share.
struct MemberShape {
  int rows = 0;
  int columns = 0;
  bool least_squares = false;
  /// The caller's values from one member's to the next.
  Index stride = 0;
  int longest_row = 0;

  /// A dense matrix is lines of consecutive values, which start `source_pitch` apart.
  bool dense = false;
  bool lines_are_rows = false;
  Index source_pitch = 0;
  /// With the lines seen as rows.
  Triangle stored = Triangle::full;

  /// A sparse one is compressed rows. For a system their pattern is symmetric, with the diagonal.
  int entries = 0;
  /// Where these arrays begin in `pattern`. An entry is the sum of the caller's values at its
  /// sources. By columns, each entry has its row, and its position among the rows' entries.
  struct Starts {
    Index row_offsets, column_indices, source_offsets, sources, column_offsets, row_indices,
        positions, diagonal, band_offsets, band_of_entry, end;
  } at{};
  const std::int32_t* pattern = nullptr;
  /// Whether each entry has one source.
  bool is_one_to_one = false;
  /// For a system whose entries at least half fill the diagonals that they are on, how many those
  /// are; otherwise 0.
  int bands = 0;

  THALWEG_HOST_DEVICE int lines() const { return lines_are_rows ? rows : columns; }
  THALWEG_HOST_DEVICE int line_length() const { return lines_are_rows ? columns : rows; }
};

struct BatchedCgOptions {
  /// When to use the Jacobi preconditioner. `if_uneven` is for least squares, and uses it for the
  /// members in which some column is much shorter than the others.
  enum class Jacobi { never, always, if_uneven };

  bool conjugate = true;
  /// Zero for exact steps.
  double constant_step = 0;
  Jacobi jacobi = Jacobi::never;
  double rtol = 0;
  double atol = 0;
  /// Whether least squares has converged once rounding explains its gradient.
  bool allows_rounding = false;
  Index max_iterations = 0;
  /// A run that only counts the steps leaves x as it is.
  bool keeps_x = false;
};

template <class T>
struct MemberJob {
  MemberShape shape;
  BatchedCgOptions options;
  Index count = 0;
  const T* values = nullptr;
  const T* b = nullptr;
  /// Zero if all share one.
  Index b_stride = 0;
  T* x = nullptr;
  Member* outcomes = nullptr;
  /// Null, or where each member's history begins, counted from the first's.
  const Index* history_offsets = nullptr;
  Iteration* history = nullptr;
};

/// Where a job's values, b and x are. All else is in host memory.
struct MemberMemory {
  Memory values = Memory::host;
  Memory b = Memory::host;
  Memory x = Memory::host;

  bool any_on_device() const {
    return values == Memory::device || b == Memory::device || x == Memory::device;
  }
};

/// The places of a member's arrays in its working memory, each rounded up to `width` items.
struct MemberLayout {
  THALWEG_HOST_DEVICE MemberLayout(const MemberShape& shape, int width)
      : x_length(padded(shape.columns, width)),
        b_length(padded(shape.rows, width)),
        pitch(shape.lines_are_rows ? x_length : b_length),
        matrix(shape.dense ? Index{pitch} * shape.lines() : padded(shape.entries, width)),
        spacing(x_length + 2 * width),
        bands(matrix + 7 * spacing + (shape.least_squares ? 2 * Index{b_length} : 0)),
        size(bands + (width > 1 ? Index{shape.bands} * x_length : 0)) {}

  THALWEG_HOST_DEVICE static int padded(int count, int width) {
    return (count + width - 1) / width * width;
  }

  int x_length;
  int b_length;
  int pitch;
  Index matrix;
  /// From one vector to the next. The gap keeps them from competing for the same cache sets.
  Index spacing;
  /// Where SIMD runs within a member, a second copy of a stencil's entries begins here.
  Index bands;
  Index size;
};

}  // namespace thalweg::detail
