// Shares a product with one stored triangle among threads, with the same bits for any number.
//
// A stored entry adds to two rows of y. Each thread owns a range of rows and writes nothing else:
// it sweeps its own panels, then the later panels that reach back into its range. Every row thus
// gets its terms in the order of a serial sweep, with no atomics and no private copies of y. The
// price is that panels just past a boundary are read twice.
#pragma once

#include <vector>

#include "cpu/hybrid_layout.hpp"

namespace thalweg::detail::cpu {

struct Task {
  enum class Kind : std::uint8_t {
    /// In a whole step, form the panel's items of x, a sweep before they are first needed.
    form,
    /// Multiply by a panel that adds to owned rows only.
    sweep,
    /// The same for one that also has terms for other threads' rows, which are dropped.
    clipped_sweep,
    /// The panel's rows of y are now final, and still in cache: take their share of the sums.
    measure,
  };

  int row_group = 0;
  Kind kind = Kind::sweep;
};

struct ThreadSchedule {
  Range rows;
  /// Panels whose items of x are read out of turn, and so are formed before any thread sweeps.
  std::vector<int> formed_early;
  std::vector<Task> tasks;
};

/// One schedule for each of `threads`; some may be empty.
std::vector<ThreadSchedule> schedule_row_groups(const HybridLayout& layout, int threads);

/// Whether the pattern is so far from banded that threads would all read most of the matrix.
bool is_scattered(const HybridLayout& layout);

}  // namespace thalweg::detail::cpu
