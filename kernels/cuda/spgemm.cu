// The product of two sparse matrices, a row at a time in hash tables (Nagasaka, Nukada and
// Matsuoka, 2017). A group of lanes takes the left row's entries in order, and shares each right
// row. Its columns are distinct, so the sums need no atomics and have a fixed order.
#include "cuda/lane_group.cuh"
#include "cuda/staged_rows.cuh"

namespace thalweg::detail::cuda {
namespace {

/// A table in shared memory has this many slots for each lane, which fills the 48 KB of a block.
constexpr int slots_per_lane = 16;
/// The stages whose tables are in shared memory: a short group of lanes, and then a whole warp.
constexpr int shared_stages = 2;
/// A count passes a row on to the next stage once a column has not found a slot in so many tries.
constexpr unsigned most_probes = 32;
constexpr std::int32_t empty = -1;

struct Table {
  std::int32_t* columns;
  double* sums;
  /// It is a power of two.
  Index slots;

  __device__ Table part(Index number) const {
    return {columns + number * slots, sums + number * slots, slots};
  }

  /// Returns the column's slot, which it takes if it has none, or -1 after `tries` taken slots.
  __device__ Index slot_of(std::int32_t column, Index tries) const {
    Index slot = hash_slot(column, slots);
    for (Index probe = 0; probe < tries; ++probe, slot = (slot + 1) & (slots - 1)) {
      const std::int32_t found = atomicCAS(columns + slot, empty, column);
      if (found == empty || found == column) {
        return slot;
      }
    }
    return -1;
  }
};

/// Returns false if the table has overflowed, which it cannot do once the row has been counted.
__device__ bool sum_row(const CsrView& left, const CsrView& right, Index i, bool is_counting,
                        const Table& table, const LaneGroup& group) {
  for (Index slot = group.lane(); slot < table.slots; slot += group.size()) {
    table.columns[slot] = empty;
    if (!is_counting) {
      table.sums[slot] = 0;
    }
  }
  group.synchronise();
  const Index tries = is_counting ? most_probes : table.slots;
  const Range row = left.row(i);
  for (Index k = row.first; k < row.end; ++k) {
    const Range terms = left.indices[k] < right.rows ? right.row(left.indices[k]) : Range{};
    bool fits = true;
    for (Index m = terms.first + group.lane(); m < terms.end && fits; m += group.size()) {
      const Index slot = table.slot_of(right.indices[m], tries);
      fits = slot >= 0;
      if (!is_counting) {
        table.sums[slot] += left.values[k] * right.values[m];
      }
    }
    group.synchronise();
    if (is_counting && group.ballot(!fits) != 0) {
      return false;
    }
  }
  return true;
}

/// Returns the number of slots in use, and writes their entries unless the target is counting.
__device__ Index collect_row(const Table& table, Index i, const RowTarget& target,
                             const LaneGroup& group) {
  Index size = 0;
  for (Index slot = group.lane(); slot < table.slots; slot += group.size()) {
    const std::int32_t column = table.columns[slot];
    const unsigned used = group.ballot(column != empty);
    if (column != empty && !target.is_counting()) {
      const Index place = target.offsets[i] + size + __popc(used & ((1U << group.lane()) - 1));
      target.indices[place] = column;
      target.values[place] = table.sums[slot];
    }
    size += __popc(used);
  }
  return size;
}

/// `tables` holds one for each group of the grid, or else has no memory and stands for shared
/// memory.
__global__ void __launch_bounds__(tuning::block, 1)
    multiply_rows(CsrView left, CsrView right, int lanes, Table tables, Index groups,
                  RowTarget target) {
  __shared__ std::int32_t columns[tuning::block * slots_per_lane];
  __shared__ double sums[tuning::block * slots_per_lane];
  const LaneGroup group(lanes);
  const Table table = tables.columns != nullptr
                          ? tables.part(group.number())
                          : Table{columns, sums, tables.slots}.part(threadIdx.x / lanes);
  for (Index i = group.number(); i < left.rows && group.number() < groups; i += groups) {
    if (target.stage_of[i] != target.stage) {
      continue;
    }
    const bool fits = sum_row(left, right, i, target.is_counting(), table, group);
    const Index size = fits ? collect_row(table, i, target, group) : 0;
    if (target.is_counting() && group.lane() == 0) {
      target.record(i, size, !fits);
    }
  }
}

}  // namespace

CsrMatrix multiply(const CsrView& left, const CsrView& right, WorkQueue& queue) {
  const auto run = [&](const RowTarget& target) {
    const int lanes = target.stage == 0 ? lanes_for(right.entries, right.rows) : tuning::warp;
    Table tables{nullptr, nullptr, Index{slots_per_lane} * lanes};
    Index groups = std::min(left.rows, Index{tuning::max_blocks} * tuning::block / lanes);
    Buffer<std::int32_t> columns;
    Buffer<double> sums;
    if (target.stage >= shared_stages) {
      tables.slots = grown(tables.slots, target.stage - shared_stages + 1);
      groups = affordable_workers(groups, tables.slots * (sizeof(std::int32_t) + sizeof(double)));
      columns = Buffer<std::int32_t>(groups * tables.slots);
      sums = Buffer<double>(groups * tables.slots);
      tables = {columns.data(), sums.data(), tables.slots};
    }
    queue.launch(multiply_rows, blocks_for(groups * lanes), left, right, lanes, tables, groups,
                 target);
  };
  return build_in_stages(left.rows, right.columns, shared_stages, queue, run);
}

}  // namespace thalweg::detail::cuda
