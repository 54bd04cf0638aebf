// Divides the symmetric hybrid SpMV among threads, so that its result is the same to the bit for
// any number of them.
//
// A stored entry adds to two rows of y. Each thread owns a range of rows and writes nothing else:
// it sweeps its own row groups, and then the later ones that have columns in its range. Every row
// thus gets its terms in the order of a serial sweep, with no atomics and no private copies of y.
// The price is that the row groups just past a boundary are read twice.
#pragma once

#include <vector>

#include "cpu/hybrid_layout.hpp"

namespace thalweg::detail::cpu {

struct Task {
  enum class Kind : std::uint8_t {
    /// In a fused CG step, update the row group's items of the vectors, one sweep before the SpMV
    /// first reads them.
    form,
    /// Multiply by a row group that adds only to this thread's rows.
    sweep,
    /// Multiply by a row group that also has terms for other threads' rows, and drop those terms.
    clipped_sweep,
    /// Take the row group's part of the dot products, now that its rows of y are final and still in
    /// cache.
    measure,
  };

  int row_group = 0;
  Kind kind = Kind::sweep;
};

struct ThreadSchedule {
  Range rows;
  /// The row groups whose items of x are read by another thread or an earlier row group, and so
  /// must be updated before any thread sweeps.
  std::vector<int> formed_early;
  std::vector<Task> tasks;
};

/// Returns one schedule for each of `threads`. Some may be empty.
std::vector<ThreadSchedule> schedule_row_groups(const HybridLayout& layout, int threads);

/// Whether the pattern is so far from banded that threads would all read most of the matrix.
bool is_scattered(const HybridLayout& layout);

}  // namespace thalweg::detail::cpu
