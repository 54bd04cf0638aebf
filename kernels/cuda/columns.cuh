// Passes over columns side by side, as passes over one index. Neighbouring threads take
// neighbouring columns, so their loads coalesce.
#pragma once

#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {

template <class Pass>
struct EachPlace {
  Index width;
  Pass pass;

  __device__ void operator()(Index k) const { pass(k / width, k % width); }
};

/// A thread adds up one column over one run of rows.
template <class Pass, class Totals>
struct SumRuns {
  Index rows;
  Index run_length;
  Index width;
  Pass pass;
  Totals* partial;

  __device__ void operator()(Index k) const {
    const Index first = k / width * run_length;
    Totals sums{};
    for (Index i = first; i < first + run_length && i < rows; ++i) {
      sums = sums + pass(i, k % width);
    }
    partial[k] = sums;
  }
};

template <class Finish, class Totals>
struct JoinRuns {
  Index runs;
  Index width;
  const Totals* partial;
  Finish finish;

  __device__ void operator()(Index c) const {
    Totals totals{};
    for (Index run = 0; run < runs; ++run) {
      totals = totals + partial[run * width + c];
    }
    finish(c, totals);
  }
};

}  // namespace thalweg::detail::cuda
