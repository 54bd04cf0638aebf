// Prefix sums, the sorting of rows, and the transpose.
#include <cub/device/device_scan.cuh>

#include "cuda/csr_tools.hpp"
#include "cuda/lane_group.cuh"

namespace thalweg::detail::cuda {
namespace {

struct MutableRows {
  Index rows;
  const Index* offsets;
  std::int32_t* indices;
  double* values;
};

/// A bitonic network (Batcher, 1968) in the form whose exchanges all go the same way, so that a row
/// of any length needs no padding.
template <class Group>
__device__ void sort_row(const MutableRows& matrix, Index i, const Group& group) {
  std::int32_t* const indices = matrix.indices + matrix.offsets[i];
  double* const values = matrix.values + matrix.offsets[i];
  const Index length = matrix.offsets[i + 1] - matrix.offsets[i];
  for (Index run = 1; run < length; run *= 2) {
    for (Index gap = run; gap > 0; gap /= 2) {
      const Index partner_bits = gap == run ? 2 * run - 1 : gap;
      for (Index pair = group.lane();; pair += group.size()) {
        const Index low = (pair & ~(gap - 1)) + pair;
        const Index high = low ^ partner_bits;
        if (low >= length) {
          break;
        }
        if (high < length && indices[low] > indices[high]) {
          ::cuda::std::swap(indices[low], indices[high]);
          ::cuda::std::swap(values[low], values[high]);
        }
      }
      group.synchronise();
    }
  }
}

/// Adds 1 to a counter, and returns what it was.
__device__ Index take_next(Index* counter) {
  return static_cast<Index>(atomicAdd(reinterpret_cast<unsigned long long*>(counter), 1));
}

/// Sorts the short rows, and lists the others. The list's first item is its length.
__global__ void __launch_bounds__(tuning::block)
    sort_short_rows(MutableRows matrix, int lanes, Index* long_rows) {
  const LaneGroup group(lanes);
  for (Index i = group.number(); i < matrix.rows; i += group.count()) {
    if (matrix.offsets[i + 1] - matrix.offsets[i] <= tuning::longest_row_of_a_group) {
      sort_row(matrix, i, group);
    } else if (group.lane() == 0) {
      long_rows[1 + take_next(long_rows)] = i;
    }
  }
}

struct WholeBlock {
  __device__ static int size() { return tuning::block; }
  __device__ static int lane() { return static_cast<int>(threadIdx.x); }
  __device__ static void synchronise() { __syncthreads(); }
};

__global__ void __launch_bounds__(tuning::block)
    sort_long_rows(MutableRows matrix, const Index* long_rows) {
  for (Index k = blockIdx.x; k < long_rows[0]; k += gridDim.x) {
    sort_row(matrix, long_rows[1 + k], WholeBlock());
  }
}

__global__ void __launch_bounds__(tuning::block) count_columns(CsrView matrix, Index* counts) {
  for (Index k = thread_number(); k < matrix.entries; k += thread_count()) {
    take_next(counts + matrix.indices[k]);
  }
}

/// The order within a row of the target varies from run to run, until the rows are sorted.
__global__ void __launch_bounds__(tuning::block)
    scatter_entries(CsrView matrix, int lanes, Index* filled, MutableRows target) {
  const LaneGroup group(lanes);
  for (Index i = group.number(); i < matrix.rows; i += group.count()) {
    const Range row = matrix.row(i);
    for (Index k = row.first + group.lane(); k < row.end; k += lanes) {
      const std::int32_t j = matrix.indices[k];
      const Index place = target.offsets[j] + take_next(filled + j);
      target.indices[place] = static_cast<std::int32_t>(i);
      target.values[place] = matrix.values[k];
    }
  }
}

MutableRows rows_of(const DeviceCsrBuffers& arrays) {
  return {arrays.offsets.size() - 1, arrays.offsets.data(), arrays.indices.data(),
          arrays.values.data()};
}

}  // namespace

void exclusive_scan(const Index* items, Index* sums, Index size, WorkQueue& queue) {
  // CUB takes the error that an earlier call has left for one of its own, and clears it.
  cudaGetLastError();
  std::size_t bytes = 0;
  const auto count = static_cast<unsigned>(size);
  check(cub::DeviceScan::ExclusiveSum(nullptr, bytes, items, sums, count, queue.stream()),
        "planning a scan");
  const Buffer<std::byte> scratch(static_cast<Index>(bytes));
  check(cub::DeviceScan::ExclusiveSum(scratch.data(), bytes, items, sums, count, queue.stream()),
        "launching a scan");
}

CsrMatrix with_rows_sorted(DeviceCsrBuffers arrays, Index columns, WorkQueue& queue) {
  const MutableRows rows = rows_of(arrays);
  // A lane makes one exchange, of two entries.
  const int lanes = lanes_for(arrays.values.size() / 2, rows.rows);
  const Index most_long_rows = arrays.values.size() / tuning::longest_row_of_a_group;
  const Buffer<Index> long_rows(1 + most_long_rows);
  queue.clear(long_rows);
  queue.launch(sort_short_rows, blocks_for(rows.rows * lanes), rows, lanes, long_rows.data());
  queue.launch(sort_long_rows, blocks_for(most_long_rows * tuning::block), rows, long_rows.data());
  return std::move(arrays).into_matrix(columns);
}

CsrMatrix transpose(const CsrView& matrix, WorkQueue& queue) {
  DeviceCsrBuffers arrays{Buffer<Index>(matrix.columns + 1), Buffer<std::int32_t>(matrix.entries),
                          Buffer<double>(matrix.entries)};
  const Buffer<Index> counts(matrix.columns + 1);
  queue.clear(counts);
  queue.launch(count_columns, blocks_for(matrix.entries), matrix, counts.data());
  exclusive_scan(counts.data(), arrays.offsets.data(), counts.size(), queue);
  queue.clear(counts);
  const int lanes = lanes_for(matrix.entries, matrix.rows);
  queue.launch(scatter_entries, blocks_for(matrix.rows * lanes), matrix, lanes, counts.data(),
               rows_of(arrays));
  return with_rows_sorted(std::move(arrays), matrix.rows, queue);
}

}  // namespace thalweg::detail::cuda
