// The speeds by which automatic selection prices work.
//
// Nothing here reads a clock or counts threads, so that a run can be repeated bit for bit. Times
// are nanoseconds on a reference machine, and only their ratios matter. The CPU's were measured on
// the two cores of docs/benchmarks.md. The GPU's come from the data sheet of an A100, and have not
// been measured.
#pragma once

#include <cmath>

#include "space/space.hpp"

namespace thalweg::detail {

struct Machine {
  bool is_gpu = false;
  /// Each has a GPU or a core.
  int ranks = 1;

  static Machine of(const Space& space) {
    return {space.memory() == Memory::device,
            space.partition() ? space.partition()->comm->count() : 1};
  }

  /// Returns the time of work that all ranks share, given that on the two reference cores. A GPU
  /// does it so many times as fast.
  double shared(double time, double gpu_speedup) const {
    return time / (is_gpu ? gpu_speedup * ranks : std::max(1.0, ranks / 2.0));
  }

  /// Whether so many bytes, over all ranks, stay in the last-level cache.
  bool fits_cache(double bytes) const { return !is_gpu && bytes < 16e6 * std::max(ranks, 2); }

  /// The times of reading memory in order, and of the BLAS's products of matrices.
  double streaming(double bytes) const { return shared(bytes / (fits_cache(bytes) ? 90 : 45), 30); }
  double arithmetic(double flops) const { return shared(host_arithmetic(flops), 60); }
  static double host_arithmetic(double flops) { return flops / 150; }

  /// The time of so many launches or halo exchanges, however little each does.
  double latency(double count) const {
    return count * ((is_gpu ? 4000 : 0) + (ranks > 1 ? 1000 * (1 + std::log2(ranks)) : 0));
  }

  /// The time of bringing so many bytes to the host of one rank.
  double gathering(double bytes) const {
    return (is_gpu ? 2e4 + bytes / 12 : 0) + (ranks > 1 ? latency(1) + bytes / 5 : 0);
  }

  /// What a call of LAPACK, CHOLMOD or cuSOLVER is charged for loading them and waking their
  /// threads.
  static constexpr double library_start = 1e6;
};

}  // namespace thalweg::detail
