// Builds a sparse matrix on the GPU in two passes: one counts each row's entries, and one writes
// them. A row is summed in a hash table whose size is not known beforehand. So the rows are
// tried in stages, with larger tables for those that have overflowed.
#pragma once

#include <array>
#include <cstdint>

#include "cuda/csr_tools.hpp"

namespace thalweg::detail::cuda {

/// Returns the first slot to try in a table whose size is a power of two (Fibonacci hashing).
__device__ inline Index hash_slot(Index column, Index slots) {
  const std::uint32_t bits = static_cast<std::uint32_t>(column) * 0x9e3779b1U;
  return static_cast<Index>(std::uint64_t{bits} * static_cast<std::uint64_t>(slots) >> 32U);
}

/// Returns the size of a table so many stages later.
inline Index grown(Index size, int stages) { return size << (3 * stages); }

/// Returns how many of the wanted workers can have so many bytes each.
inline Index affordable_workers(Index wanted, Index bytes) {
  return std::max<Index>(1, std::min(wanted, tuning::worker_bytes / std::max<Index>(bytes, 1)));
}

/// What a kernel sees of the matrix that it is building. It counts until there are offsets, and
/// then writes.
struct RowTarget {
  Index rows;
  /// The kernel works on the rows that are at this stage.
  int stage;
  std::uint8_t* stage_of;
  Index* sizes;
  /// The latest stage that a row has been passed on to.
  unsigned long long* last_stage;
  const Index* offsets = nullptr;
  std::int32_t* indices = nullptr;
  double* values = nullptr;

  __device__ bool is_counting() const { return offsets == nullptr; }

  /// Records what a count has found.
  __device__ void record(Index row, Index size, bool has_overflowed) const {
    sizes[row] = size;
    if (has_overflowed) {
      stage_of[row] = static_cast<std::uint8_t>(stage + 1);
      atomicMax(last_stage, static_cast<unsigned long long>(stage) + 1);
    }
  }
};

/// Builds a matrix from run(target), which must enqueue one stage of either pass. The host waits
/// once if no row needs more than the `first_stages`, and once more for each further stage.
template <class Run>
CsrMatrix build_in_stages(Index rows, Index columns, int first_stages, WorkQueue& queue,
                          const Run& run) {
  const Buffer<std::uint8_t> stage_of(rows);
  // The last stage follows the sizes, so that a scan puts it next to their total for one download.
  const Buffer<Index> sizes(rows + 2);
  const Buffer<Index> sums(rows + 2);
  queue.clear(stage_of);
  queue.clear(sizes);
  RowTarget target{rows, 0, stage_of.data(), sizes.data(),
                   reinterpret_cast<unsigned long long*>(sizes.data() + rows)};
  Index entries = 0;
  Index last_stage = 0;
  for (target.stage = 0; target.stage < first_stages || target.stage <= last_stage;
       ++target.stage) {
    run(target);
    if (target.stage + 1 >= first_stages) {
      exclusive_scan(sizes.data(), sums.data(), rows + 2, queue);
      std::array<Index, 2> totals{};
      queue.download(sums.data() + rows, totals.data(), 2);
      entries = totals[0];
      last_stage = totals[1] - entries;
    }
  }

  DeviceCsrBuffers arrays{Buffer<Index>(rows + 1), Buffer<std::int32_t>(entries),
                          Buffer<double>(entries)};
  exclusive_scan(sizes.data(), arrays.offsets.data(), rows + 1, queue);
  target.offsets = arrays.offsets.data();
  target.indices = arrays.indices.data();
  target.values = arrays.values.data();
  for (target.stage = 0; target.stage <= last_stage; ++target.stage) {
    run(target);
  }
  return with_rows_sorted(std::move(arrays), columns, queue);
}

}  // namespace thalweg::detail::cuda
