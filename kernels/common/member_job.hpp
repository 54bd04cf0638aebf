// A batch of small linear problems, as a back end is given it. A member is one of the problems.
#pragma once

#include <cmath>
#include <cstdint>

#include "thalweg/batch.hpp"
#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// The size, layout and sparsity pattern that all the members' matrices share.
struct MemberShape {
  int rows = 0;
  int columns = 0;
  bool least_squares = false;
  /// Whether the members are solved by Cholesky or QR, and not by CG.
  bool is_factorised = false;
  /// Whether working memory holds a dense system as a MemberTriangle.
  bool keeps_triangle = false;
  /// The distance in the caller's array from one member's values to the next member's.
  Index stride = 0;
  int longest_row = 0;

  /// A dense matrix consists of lines (rows or columns) of consecutive values, which start
  /// `source_pitch` apart.
  bool dense = false;
  bool lines_are_rows = false;
  Index source_pitch = 0;
  /// The triangle that the caller has stored, with the lines seen as rows.
  Triangle stored = Triangle::full;

  /// A sparse matrix is held in CSR form, with this many entries. For a linear system the pattern
  /// is symmetric, and includes the diagonal.
  int entries = 0;
  /// Where each index array begins in `pattern`. An entry is the sum of the caller's values at its
  /// `sources`. The CSC view gives each entry's row, and its position among the CSR entries.
  struct Starts {
    Index row_offsets, column_indices, source_offsets, sources, column_offsets, row_indices,
        positions, diagonal, band_offsets, band_of_entry, end;
  } at{};
  const std::int32_t* pattern = nullptr;
  /// Whether each entry has one source.
  bool is_one_to_one = false;
  /// The number of diagonals in the DIA copy of a system whose entries fill at least half of the
  /// diagonals that they lie on. For any other matrix it is 0.
  int bands = 0;

  /// The highest rank that a member can have.
  THALWEG_HOST_DEVICE int order() const { return rows < columns ? rows : columns; }
  THALWEG_HOST_DEVICE int lines() const { return lines_are_rows ? rows : columns; }
  THALWEG_HOST_DEVICE int line_length() const { return lines_are_rows ? columns : rows; }
};

struct BatchedCgOptions {
  /// When to use the Jacobi preconditioner. `if_uneven` is for least squares, and uses it for the
  /// members in which some column is much shorter than the others.
  enum class Jacobi { never, always, if_uneven };

  bool conjugate = true;
  /// The constant step length, or zero for an exact line search.
  double constant_step = 0;
  Jacobi jacobi = Jacobi::never;
  double rtol = 0;
  double atol = 0;
  /// Whether a member has converged once rounding explains its residual or its gradient.
  bool allows_rounding = false;
  Index max_iterations = 0;
  /// Whether a member that meets the tolerance must also be seen to have an accurate x.
  bool checks_accuracy = false;
  /// Whether every member with finite input is deferred at once.
  bool defers_all = false;
  /// Whether a member that reaches the iteration limit is deferred.
  bool defers_at_limit = false;
  /// Whether to leave x as it is, for a run that only counts the iterations.
  bool keeps_x = false;
};

/// Whether the kernel has left this member, with its x untouched, to the solver for single
/// problems. The rest of the outcome is what the kernel had come to.
inline bool is_deferred(const Member& member) { return std::isnan(member.tolerance); }

template <class T>
struct MemberJob {
  MemberShape shape;
  BatchedCgOptions options;
  Index count = 0;
  const T* values = nullptr;
  const T* b = nullptr;
  /// The distance from one member's b to the next, or zero if all members share one b.
  Index b_stride = 0;
  T* x = nullptr;
  Member* outcomes = nullptr;
  /// Both are null if no history is kept. Member m's records begin at history[history_offsets[m] -
  /// history_offsets[0]].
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

/// The offsets and lengths of a member's arrays in working memory. Lengths are rounded up to a
/// multiple of `width`.
struct MemberLayout {
  THALWEG_HOST_DEVICE MemberLayout(const MemberShape& shape, int width)
      : x_length(padded(shape.columns, width)),
        b_length(padded(shape.rows, width)),
        pitch(shape.lines_are_rows ? x_length : b_length),
        matrix(shape.keeps_triangle
                   ? Index{pitch} * (pitch + 1) / 2
                   : (shape.dense ? Index{pitch} * shape.lines() : padded(shape.entries, width))),
        spacing(x_length + 2 * width),
        bands(matrix + 7 * spacing + (shape.least_squares ? 3 * Index{b_length} : 0)),
        factor(bands + (width > 1 ? Index{shape.bands} * x_length : 0)),
        basis(factor + (shape.is_factorised ? Index{x_length} * (x_length + 1) / 2 : 0)),
        size(basis +
             (shape.is_factorised && shape.least_squares ? Index{x_length} * b_length : 0)) {}

  THALWEG_HOST_DEVICE static int padded(int count, int width) {
    return (count + width - 1) / width * width;
  }

  int x_length;
  int b_length;
  int pitch;
  Index matrix;
  /// The distance from one vector to the next. The gap keeps them from competing for the same cache
  /// sets.
  Index spacing;
  /// Where the DIA copy of the matrix begins. It exists only if SIMD runs within a member.
  Index bands;
  /// Where the triangular factor begins, and the orthogonal one of least squares.
  Index factor;
  Index basis;
  Index size;
};

}  // namespace thalweg::detail
