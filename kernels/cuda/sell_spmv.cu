// The SELL SpMV with or without its dot products, and the accurate residual. One kernel body serves
// them all.
#include "common/fused_cg_step.hpp"
#include "common/vector_passes.hpp"
#include "cuda/reductions.cuh"
#include "cuda/sell.hpp"

namespace thalweg::detail::cuda {
namespace {

using tuning::warp;

template <class T>
struct SellView {
  Index size;
  Index columns;
  Index slice_count;
  Index segment_count;
  const Slice* slices;
  const Segment* segments;
  const T* values;
  const std::int32_t* distances;
  double* segment_sums;
  unsigned* arrivals;

  explicit SellView(const SellMatrix<T>& matrix)
      : size(matrix.pattern->size),
        columns(matrix.pattern->columns),
        slice_count(matrix.pattern->slices.size()),
        segment_count(matrix.pattern->segments.size()),
        slices(matrix.pattern->slices.data()),
        segments(matrix.pattern->segments.data()),
        values(matrix.values.data()),
        distances(matrix.pattern->distances.data()),
        segment_sums(matrix.pattern->segment_sums.data()),
        arrivals(matrix.pattern->arrivals.data()) {}

  int blocks() const { return blocks_for((slice_count + segment_count) * warp); }
};

/// Each Keep policy says what becomes of the row sums. see() is shown every partial sum of a row,
/// and store() is given the complete sum.
template <class T>
struct KeepProduct {
  using Sum = PlainSum<T>;

  const T* x;
  T* y;
  double dot = 0;

  /// Which warp joins a row's parts varies from run to run, so the dot is taken from the parts.
  __device__ void see(Index row, Sum part) { dot += double{__ldg(x + row)} * part.value; }
  __device__ void store(Index row, Sum sum) const { y[row] = sum.value; }
};

template <class T>
struct KeepUpdate {
  using Sum = PlainSum<T>;

  const T* x;
  RowUpdate update;

  __device__ void see(Index /*row*/, Sum /*part*/) const {}
  __device__ void store(Index row, Sum sum) const { update.store(x, row, row, sum.value); }
};

/// With MagnitudeSum for `RowSum`, this keeps the residual's magnitudes.
template <class T, class RowSum>
struct KeepResidual {
  using Sum = RowSum;

  const T* x;
  const T* b;
  T* r;

  __device__ void see(Index /*row*/, Sum /*part*/) const {}
  __device__ void store(Index row, Sum sum) const { r[row] = static_cast<T>(with_b(b[row], sum)); }
};

/// The diagonal is picked out of the row, which saves reading it as a vector.
template <class T>
struct KeepStep {
  struct Sum : PlainSum<T> {
    T diagonal = 0;
  };

  const T* x;
  FusedCgStep<T> step;
  typename FusedCgStep<T>::Totals totals{};

  __device__ void see(Index /*row*/, Sum /*part*/) const {}
  __device__ void store(Index row, Sum sum) {
    const T d = step.is_jacobi() ? sum.diagonal : 1;
    totals = totals + (step.is_boundary != nullptr ? step.measure_interior(row, sum.value, d)
                                                   : step.measure(row, sum.value, d));
  }
};

/// The matrix is read once, so __ldcs leaves the cache to x. `Stride` is that of the distances.
template <class Sum, int Stride, class T, class Distance>
__device__ Sum sum_row(const T* values, const Distance* distances, int width, const T* x,
                       unsigned row, unsigned last) {
  Sum sum;
#pragma unroll 4
  for (int k = 0; k < width; ++k) {
    // Padding may point outside, on either side. Its value is zero, so any item of x will do.
    const unsigned column = min(row + __ldg(distances + k * Stride), last);
    const T value = __ldcs(values + k * warp);
    sum.add_product(value, __ldg(x + column));
    if constexpr (requires { sum.diagonal; }) {
      sum.diagonal += column == row ? value : 0;
    }
  }
  return sum;
}

template <class T, class Keep>
__device__ void multiply_slice(const SellView<T>& matrix, Index number, Keep& keep) {
  using Sum = typename Keep::Sum;
  const int lane = lane_number();
  const Slice slice = matrix.slices[number];
  const auto row = static_cast<unsigned>(number * warp + lane);
  const auto last = static_cast<unsigned>(matrix.columns - 1);
  if (row >= matrix.size || (slice.long_rows >> lane & 1) != 0) {
    return;
  }
  const T* const values = matrix.values + slice.values + lane;
  const std::int32_t* const distances = matrix.distances + slice.distances;
  Sum sum;
  if (slice.encoding == SellEncoding::shared) {
    sum = sum_row<Sum, 1>(values, distances, slice.width, keep.x, row, last);
  } else if (slice.encoding == SellEncoding::narrow) {
    const auto* const narrow = reinterpret_cast<const std::int16_t*>(distances);
    sum = sum_row<Sum, warp>(values, narrow + lane, slice.width, keep.x, row, last);
  } else {
    sum = sum_row<Sum, warp>(values, distances + lane, slice.width, keep.x, row, last);
  }
  keep.see(row, sum);
  keep.store(row, sum);
}

template <class T, class Keep>
__device__ void multiply_segment(const SellView<T>& matrix, Index number, Keep& keep) {
  using Sum = typename Keep::Sum;
  const int lane = lane_number();
  const Segment segment = matrix.segments[number];
  Sum sum;
#pragma unroll 4
  for (int k = lane; k < segment.length; k += warp) {
    const Index column = segment.row + __ldcs(matrix.distances + segment.distances + k);
    sum.add_product(__ldcs(matrix.values + segment.values + k), __ldg(keep.x + column));
  }
  sum = sum_over_warp(sum);
  if (lane == 0) {
    keep.see(segment.row, sum);
  }

  if (segment.count > 1) {
    // The warp that ends last adds up the row's segments, in their own order.
    const Index first = number - segment.number;
    Sum* const parts = reinterpret_cast<Sum*>(matrix.segment_sums) + first;
    bool is_last = false;
    if (lane == 0) {
      parts[segment.number] = sum;
      is_last = arrives_last(matrix.arrivals + first, segment.count);
    }
    __syncwarp();
    if (__any_sync(whole_warp, is_last) == 0) {
      return;
    }
    sum = {};
    for (int k = lane; k < segment.count; k += warp) {
      sum.add(parts[k]);
    }
    sum = sum_over_warp(sum);
  }
  if (lane == 0) {
    keep.store(segment.row, sum);
  }
}

/// Segments come first, since they take longest.
template <class T, class Keep>
__device__ void multiply(const SellView<T>& matrix, Keep& keep) {
  const Index tasks = matrix.segment_count + matrix.slice_count;
  for (Index task = warp_number(); task < tasks; task += warp_count()) {
    if (task < matrix.segment_count) {
      multiply_segment(matrix, task, keep);
    } else {
      multiply_slice(matrix, task - matrix.segment_count, keep);
    }
  }
}

template <class T>
__global__ void __launch_bounds__(tuning::block)
    sparse_product(SellView<T> matrix, KeepProduct<T> keep, double* dot, KernelContext context) {
  if (is_halted(context)) {
    return;
  }
  multiply(matrix, keep);
  sum_over_grid(Sums<1>{keep.dot}, context, StoreSums{dot});
}

/// Unless told that four blocks to a multiprocessor will do, ptxas spills for sm_120 to fit more.
template <class T, class Keep>
__global__ void __launch_bounds__(tuning::block, 4)
    sparse_rows(SellView<T> matrix, Keep keep, KernelContext context) {
  if (!is_halted(context)) {
    multiply(matrix, keep);
  }
}

template <class T>
__global__ void __launch_bounds__(tuning::block, 3)
    sparse_step(SellView<T> matrix, FusedCgStep<T> step, KernelContext context) {
  if (is_halted(context)) {
    return;
  }
  KeepStep<T> keep{step.p, step};
  for (Index number = warp_number(); number < matrix.slice_count; number += warp_count()) {
    multiply_slice(matrix, number, keep);
  }
  sum_over_grid(keep.totals, context, [&](const auto& totals) { step.finish(totals); });
}

/// Returns the distance of a slice's kth entry in one lane.
__device__ std::int32_t distance_at(const std::int32_t* distances, SellEncoding encoding, int k,
                                    int lane) {
  if (encoding == SellEncoding::narrow) {
    return reinterpret_cast<const std::int16_t*>(distances)[k * warp + lane];
  }
  return distances[encoding == SellEncoding::shared ? k : k * warp + lane];
}

/// Returns one item of the product with a multi-vector. `x` points at its column.
template <class T>
__device__ T sum_column(const SellView<T>& matrix, unsigned row, const T* x, Index pitch) {
  const Slice slice = matrix.slices[row / warp];
  const auto lane = static_cast<int>(row % warp);
  const auto last = static_cast<unsigned>(matrix.columns - 1);
  T sum = 0;
  if ((slice.long_rows >> lane & 1) == 0) {
    for (int k = 0; k < slice.width; ++k) {
      const unsigned column =
          min(row + distance_at(matrix.distances + slice.distances, slice.encoding, k, lane), last);
      sum += matrix.values[slice.values + k * warp + lane] * x[column * pitch];
    }
    return sum;
  }
  const Segment* segment = matrix.segments + slice.first_segment;
  while (segment->row != row) {
    segment += segment->count;
  }
  for (const Segment* const end = segment + segment->count; segment != end; ++segment) {
    for (int k = 0; k < segment->length; ++k) {
      const unsigned column = row + matrix.distances[segment->distances + k];
      sum += matrix.values[segment->values + k] * x[column * pitch];
    }
  }
  return sum;
}

/// Neighbouring threads take neighbouring columns of a row, and so share its entries.
template <class T>
__global__ void __launch_bounds__(tuning::block, 4)
    sparse_columns(SellView<T> matrix, const T* x, RowUpdate update, KernelContext context) {
  if (is_halted(context)) {
    return;
  }
  const Index pitch = update.pitch;
  for (Index place = thread_number(); place < matrix.size * pitch; place += thread_count()) {
    const auto row = static_cast<unsigned>(place / pitch);
    update.store(x, row, place, sum_column(matrix, row, x + (place - row * pitch), pitch));
  }
}

}  // namespace

template <class T>
void SellMatrix<T>::multiply_and_update(const T* x, const RowUpdate& update,
                                        WorkQueue& queue) const {
  const SellView<T> view(*this);
  if (update.pitch == 1) {
    queue.launch(sparse_rows<T, KeepUpdate<T>>, view.blocks(), view, {x, update}, queue.context());
  } else {
    queue.launch(sparse_columns<T>, blocks_for(view.size * update.pitch), view, x, update,
                 queue.context());
  }
}

template <class T>
void SellMatrix<T>::multiply(const T* x, T* y, double* dot, WorkQueue& queue) const {
  const SellView<T> view(*this);
  if (dot == nullptr) {
    multiply_and_update(x, {.y = y}, queue);
  } else {
    queue.launch(sparse_product<T>, view.blocks(), view, {x, y}, dot, queue.context());
  }
}

template <class T>
void SellMatrix<T>::multiply_and_measure(const FusedCgStep<T>& step, WorkQueue& queue) const {
  const SellView<T> view(*this);
  queue.launch(sparse_step<T>, view.blocks(), view, step, queue.context());
}

template <class T>
void SellMatrix<T>::residual(const T* b, const T* x, T* r, WorkQueue& queue) const {
  const SellView<T> view(*this);
  queue.launch(sparse_rows<T, KeepResidual<T, ExactSum>>, view.blocks(), view, {x, b, r},
               queue.context());
}

template <class T>
void SellMatrix<T>::magnitudes(const T* b, const T* x, T* m, WorkQueue& queue) const {
  const SellView<T> view(*this);
  queue.launch(sparse_rows<T, KeepResidual<T, MagnitudeSum>>, view.blocks(), view, {x, b, m},
               queue.context());
}

template struct SellMatrix<float>;
template struct SellMatrix<double>;

}  // namespace thalweg::detail::cuda
