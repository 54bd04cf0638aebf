// Runs a RowPass with a thread for each row. Each thread has its own hash tables and scratch
// memory, which it uses for one row after another.
#pragma once

#include "common/setup/sparse_algebra.hpp"
#include "cuda/reductions.cuh"
#include "cuda/staged_rows.cuh"

namespace thalweg::detail::cuda {

/// The memory of all threads' accumulators.
struct AccumulatorArrays {
  struct Entry {
    double sum;
    std::int32_t place;
    std::uint32_t slot;
  };

  /// The most places of one accumulator, which is a power of two. It has twice as many slots.
  Index capacity;
  /// A slot holds 1 + the number of an entry, or 0.
  std::uint32_t* slots;
  Entry* entries;
};

/// A sparse accumulator with the same order of sums as the CPU's. It ignores the places that it has
/// no room for.
class HashAccumulator {
public:
  __device__ HashAccumulator(const AccumulatorArrays& all, Index number)
      : capacity_(static_cast<std::uint32_t>(all.capacity)),
        slots_(all.slots + 2 * number * all.capacity),
        entries_(all.entries + number * all.capacity) {}

  __device__ void add(Index place, double value) {
    const std::uint32_t slot = slot_of(place);
    if (const std::uint32_t known = slots_[slot]; known != 0) {
      entries_[known - 1].sum += value;
    } else if (count_ < capacity_) {
      entries_[count_] = {value, static_cast<std::int32_t>(place), slot};
      slots_[slot] = ++count_;
    } else {
      has_overflowed = true;
    }
  }

  __device__ void add_if(bool condition, Index place, double value) {
    if (condition) {
      add(place, value);
    }
  }

  __device__ void add(const CsrView& matrix, Range positions, double factor) {
    for (Index k = positions.first; k < positions.end; ++k) {
      add(matrix.indices[k], factor * matrix.values[k]);
    }
  }

  __device__ double operator[](Index place) const {
    const std::uint32_t known = slots_[slot_of(place)];
    return known != 0 ? entries_[known - 1].sum : 0;
  }

  template <class Visit>
  __device__ void drain(const Visit& visit) {
    for (std::uint32_t k = 0; k < count_; ++k) {
      const AccumulatorArrays::Entry entry = entries_[k];
      slots_[entry.slot] = 0;
      if (entry.sum != 0) {
        visit(Index{entry.place}, entry.sum);
      }
    }
    count_ = 0;
  }

  bool has_overflowed = false;

private:
  /// Returns the slot that holds the place, or else the empty one in which it belongs.
  __device__ std::uint32_t slot_of(Index place) const {
    auto slot = static_cast<std::uint32_t>(hash_slot(place, 2 * Index{capacity_}));
    while (slots_[slot] != 0 && entries_[slots_[slot] - 1].place != place) {
      slot = (slot + 1) & (2 * capacity_ - 1);
    }
    return slot;
  }

  std::uint32_t capacity_;
  std::uint32_t count_ = 0;
  std::uint32_t* slots_;
  AccumulatorArrays::Entry* entries_;
};

/// Keeps the marks of a RowPass as sums.
struct Marks {
  HashAccumulator table;

  __device__ void set(Index column, std::int32_t mark) { table.add(column, mark); }
  __device__ std::int32_t operator[](Index column) const {
    return static_cast<std::int32_t>(table[column]);
  }
  __device__ void clear() {
    table.drain([](Index /*column*/, double /*mark*/) {});
  }
};

struct RowWorker {
  HashAccumulator sums;
  Marks marks;
  double* scratch;
  const RowTarget& target;
  Index next;

  __device__ void write(Index column, double value) {
    if (!target.is_counting()) {
      target.indices[next] = static_cast<std::int32_t>(column);
      target.values[next] = value;
    }
    ++next;
  }
};

struct WorkerArrays {
  Index workers;
  AccumulatorArrays sums;
  AccumulatorArrays marks;
  Index scratch_each;
  double* scratch;
};

/// Asking for only one resident block stops ptxas from spilling to fit more.
template <class Pass>
__global__ void __launch_bounds__(tuning::block, 1)
    write_rows_kernel(Pass pass, WorkerArrays arrays, RowTarget target) {
  const Index own = thread_number();
  for (Index i = own; i < target.rows && own < arrays.workers; i += arrays.workers) {
    if (target.stage_of[i] != target.stage) {
      continue;
    }
    RowWorker worker{{arrays.sums, own},
                     {{arrays.marks, own}},
                     arrays.scratch + own * arrays.scratch_each,
                     target,
                     target.is_counting() ? 0 : target.offsets[i]};
    pass(i, worker);
    if (target.is_counting()) {
      target.record(i, worker.next, worker.sums.has_overflowed);
    }
  }
}

/// Owns an empty accumulator for each worker.
class AccumulatorBuffers {
public:
  static constexpr Index bytes_per_place =
      2 * sizeof(std::uint32_t) + sizeof(AccumulatorArrays::Entry);

  AccumulatorBuffers(Index capacity, Index workers, WorkQueue& queue)
      : capacity_(capacity), slots_(2 * capacity * workers), entries_(capacity * workers) {
    queue.clear(slots_);
  }

  AccumulatorArrays arrays() const { return {capacity_, slots_.data(), entries_.data()}; }

private:
  Index capacity_;
  Buffer<std::uint32_t> slots_;
  Buffer<AccumulatorArrays::Entry> entries_;
};

/// Returns the capacity of an accumulator with room for so many places, or 0 for none.
inline Index capacity_for(Index places) {
  const auto wanted = static_cast<std::size_t>(std::max(places, tuning::least_table));
  return places > 0 ? static_cast<Index>(std::bit_ceil(wanted)) : 0;
}

template <class Pass>
CsrMatrix write_rows(const RowShape& shape, const Pass& pass, WorkQueue& queue) {
  const auto run = [&](const RowTarget& target) {
    const Index most_sums = grown(capacity_for(2 * shape.usual_sums), target.stage);
    const Index most_marks = capacity_for(shape.most_marks);
    const Index workers =
        affordable_workers(std::min(shape.rows, tuning::most_row_workers),
                           (most_sums + most_marks) * AccumulatorBuffers::bytes_per_place +
                               shape.scratch * Index{sizeof(double)});
    const AccumulatorBuffers sums(most_sums, workers, queue);
    const AccumulatorBuffers marks(most_marks, workers, queue);
    const Buffer<double> scratch(shape.scratch * workers);
    const WorkerArrays arrays{workers, sums.arrays(), marks.arrays(), shape.scratch,
                              scratch.data()};
    queue.launch(write_rows_kernel<Pass>, blocks_for(workers), pass, arrays, target);
  };
  return build_in_stages(shape.rows, shape.columns, 1, queue, run);
}

}  // namespace thalweg::detail::cuda
