// Sums over a warp, a whole grid and the columns of a multi-vector, in a fixed order and without
// floating-point atomics.
#pragma once

#include <cub/block/block_reduce.cuh>

#include "base/compensated.hpp"
#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

inline constexpr unsigned whole_warp = 0xffffffff;

__device__ inline Index thread_number() { return Index{blockIdx.x} * tuning::block + threadIdx.x; }
__device__ inline Index thread_count() { return Index{gridDim.x} * tuning::block; }
__device__ inline Index warp_number() { return thread_number() / tuning::warp; }
__device__ inline Index warp_count() { return thread_count() / tuning::warp; }
__device__ inline int lane_number() { return static_cast<int>(threadIdx.x % tuning::warp); }

__device__ inline bool is_halted(const KernelContext& context) {
  return context.halted != nullptr && *context.halted != 0;
}

/// A sum of products in working precision.
template <class T>
struct PlainSum {
  T value = 0;

  __device__ void add_product(T a, T b) { value += a * b; }
  __device__ void add(const PlainSum& other) { value += other.value; }
  __device__ PlainSum from_lane_above(int distance) const {
    return {__shfl_down_sync(whole_warp, value, distance)};
  }
};

/// A sum of products in twice double precision.
struct ExactSum {
  double high = 0;
  double low = 0;

  __device__ void add_product(double a, double b) { add_product_exactly(high, low, a, b); }
  __device__ void add(const ExactSum& other) {
    add_exactly(high, low, other.high);
    low += other.low;
  }
  __device__ ExactSum from_lane_above(int distance) const {
    return {__shfl_down_sync(whole_warp, high, distance),
            __shfl_down_sync(whole_warp, low, distance)};
  }
};

/// A sum of the absolute values of products.
struct MagnitudeSum {
  double value = 0;

  __device__ void add_product(double a, double b) { value += std::fabs(a * b); }
  __device__ void add(const MagnitudeSum& other) { value += other.value; }
  __device__ MagnitudeSum from_lane_above(int distance) const {
    return {__shfl_down_sync(whole_warp, value, distance)};
  }
};

/// These complete a row of the residual b - A x, and of its magnitudes |b| + |A| |x|.
__device__ inline double with_b(double b, ExactSum sum) {
  return subtract_from(b, sum.high, sum.low);
}
__device__ inline double with_b(double b, MagnitudeSum sum) { return std::fabs(b) + sum.value; }

/// Adds up the sums of a warp's lanes, and returns the total in lane 0.
template <class Sum>
__device__ Sum sum_over_warp(Sum sum) {
  for (int distance = tuning::warp / 2; distance > 0; distance /= 2) {
    sum.add(sum.from_lane_above(distance));
  }
  return sum;
}

/// Counts an arrival, and returns true for the last of `expected`. That thread then sees whatever
/// the others wrote before arriving, and the counter is zero again.
__device__ inline bool arrives_last(unsigned* counter, unsigned expected) {
  __threadfence();
  const bool last = atomicInc(counter, expected - 1) == expected - 1;
  if (last) {
    __threadfence();
  }
  return last;
}

/// Adds up `sums` over the grid. Every thread must call it, and one then calls finish(totals). The
/// block that ends last adds up the sums of all blocks, which saves a second launch.
template <int Count, class Finish>
__device__ void sum_over_grid(Sums<Count> sums, const KernelContext& context,
                              const Finish& finish) {
  static_assert(Count <= max_block_sums);
  using BlockSum = cub::BlockReduce<Sums<Count>, tuning::block>;
  __shared__ typename BlockSum::TempStorage storage;
  __shared__ bool is_last;

  sums = BlockSum(storage).Reduce(sums, ::cuda::std::plus<>{});
  if (gridDim.x > 1) {
    auto* const block_sums = reinterpret_cast<Sums<Count>*>(context.block_sums);
    if (threadIdx.x == 0) {
      block_sums[blockIdx.x] = sums;
      is_last = arrives_last(context.arrivals, gridDim.x);
    }
    __syncthreads();
    if (!is_last) {
      return;
    }
    sums = {};
    for (unsigned k = threadIdx.x; k < gridDim.x; k += tuning::block) {
      sums = sums + block_sums[k];
    }
    sums = BlockSum(storage).Reduce(sums, ::cuda::std::plus<>{});
  }
  if (threadIdx.x == 0) {
    finish(sums);
  }
}

// The three functors below turn a pass over the interleaved columns of a multi-vector into passes
// over one index. Neighbouring threads take neighbouring columns, so their loads coalesce.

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

/// A thread adds up the partial sums of one column, in order, and calls `finish`.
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
