// Converts CSR to SELL on the device. A warp chooses each slice's encoding, prefix sums place the
// slices, and a warp fills each.
#include <thrust/execution_policy.h>
#include <thrust/system_error.h>
#include <thrust/tabulate.h>

#include <array>
#include <climits>

#include "cuda/csr_tools.hpp"
#include "cuda/device_rows.cuh"
#include "cuda/reductions.cuh"
#include "cuda/sell.hpp"

namespace thalweg::detail::cuda {
namespace {

using tuning::warp;

/// How much of each array the slices need. The three lists follow each other, and one scan over
/// them all gives where the slices' parts begin, counted from each list's first item.
struct Extents {
  Index* values;
  Index* distances;
  Index* segments;
};

/// Reduces over a warp, and returns the result in every lane.
template <class Value, class Combine>
__device__ Value across_warp(Value value, Combine combine) {
  for (int distance = warp / 2; distance > 0; distance /= 2) {
    value = combine(value, __shfl_xor_sync(whole_warp, value, distance));
  }
  return value;
}

__device__ Index least_in_warp(Index value) { return across_warp(value, ::cuda::minimum<Index>{}); }

__device__ Index total_in_warp(Index value) {
  return across_warp(value, ::cuda::std::plus<Index>{});
}

/// Rounds up so that whatever follows starts at a 32-byte sector.
__device__ Index padded(Index items) { return (items + 7) / 8 * 8; }

__device__ Index segments_for(Index length) {
  return (length + tuning::segment_length - 1) / tuning::segment_length;
}

__device__ Index distance_words(SellEncoding encoding, Index width) {
  if (encoding == SellEncoding::shared) {
    return padded(width);
  }
  return encoding == SellEncoding::narrow ? width * warp / 2 : width * warp;
}

/// Walks through the distinct distances of a slice in ascending order, all lanes in step.
template <class T>
class DiagonalWalk {
public:
  static constexpr Index end = LLONG_MAX;

  __device__ DiagonalWalk(const DeviceRows<T>& matrix, Index row)
      : matrix_(matrix), row_(row), rest_(matrix.row(row)) {}

  /// Returns the next distance, and sets `position` to this row's entry there, or to -1.
  __device__ Index next(Index& position) {
    const Index own = rest_.size() > 0 ? matrix_.columns[rest_.first] - row_ : end;
    const Index distance = least_in_warp(own);
    position = own == distance && own != end ? rest_.first++ : -1;
    return distance;
  }

private:
  const DeviceRows<T>& matrix_;
  Index row_;
  Range rest_;
};

/// Returns the bytes that a slice of this width needs, with its longer rows cut into segments. The
/// width is packed into the low 9 bits, so that the least result names the best width.
template <class T>
__device__ Index priced_width(Index width, Index own_length) {
  constexpr Index entry_bytes = sizeof(T) + sizeof(std::int32_t);
  Index bytes = warp * width * entry_bytes;
  for (int lane = 0; lane < warp; ++lane) {
    const Index length = __shfl_sync(whole_warp, own_length, lane);
    bytes += length > width ? length * entry_bytes + tuning::segment_overhead : 0;
  }
  static_assert(tuning::max_slice_width < 512);
  return bytes * 512 + width;
}

/// Returns the number of diagonals in the slice, or `limit` + 1 if there are more than `limit`.
template <class T>
__device__ Index count_diagonals(const DeviceRows<T>& matrix, Index row, Index limit) {
  DiagonalWalk<T> walk(matrix, row);
  Index count = 0;
  for (Index position = 0; count <= limit && walk.next(position) != walk.end;) {
    ++count;
  }
  return count;
}

template <class T, class Source>
__device__ Slice plan_slice(const DeviceRows<Source>& matrix, Index row) {
  const Range own = matrix.row(row);
  const Index candidate = own.size() <= tuning::max_slice_width ? own.size() : 0;
  const Index best = least_in_warp(priced_width<T>(candidate, own.size()));
  const Index width = best % 512;
  const bool is_long = own.size() > width;
  const bool is_near = is_long || own.size() == 0 ||
                       (matrix.columns[own.first] - row >= SHRT_MIN &&
                        matrix.columns[own.end - 1] - row <= SHRT_MAX);
  const bool narrow = __all_sync(whole_warp, is_near) != 0;

  const Index bytes = best / 512 - (narrow ? warp * width * 2 : 0);
  const Index limit = ::cuda::std::min<Index>(bytes / (warp * sizeof(T) + sizeof(std::int32_t)),
                                              Index{tuning::max_slice_width});
  const Index diagonals = count_diagonals(matrix, row, limit);

  Slice slice{};
  if (diagonals <= limit) {
    slice.width = diagonals;
    slice.encoding = SellEncoding::shared;
  } else {
    slice.long_rows = __ballot_sync(whole_warp, is_long);
    slice.width = width;
    slice.encoding = narrow ? SellEncoding::narrow : SellEncoding::wide;
  }
  return slice;
}

template <class T, class Source>
__global__ void __launch_bounds__(tuning::block)
    plan_slices(DeviceRows<Source> matrix, Index count, Slice* slices, Extents sizes) {
  for (Index s = warp_number(); s < count; s += warp_count()) {
    const Index row = s * warp + lane_number();
    const Slice slice = plan_slice<T>(matrix, row);
    const Index cut = (slice.long_rows >> lane_number() & 1) != 0 ? matrix.row(row).size() : 0;
    const Index cut_entries = total_in_warp(padded(cut));
    const Index segments = total_in_warp(segments_for(cut));
    if (lane_number() == 0) {
      slices[s] = slice;
      sizes.values[s] = Index{warp} * slice.width + cut_entries;
      sizes.distances[s] = distance_words(slice.encoding, slice.width) + cut_entries;
      sizes.segments[s] = segments;
    }
  }
}

template <class T>
struct Target {
  Slice* slices;
  Segment* segments;
  T* values;
  std::int32_t* distances;
};

template <class T, class Source>
__device__ void fill_interleaved(const DeviceRows<Source>& matrix, Index row, const Slice& slice,
                                 const Target<T>& target) {
  const int lane = lane_number();
  T* const values = target.values + slice.values;
  std::int32_t* const distances = target.distances + slice.distances;
  if (slice.encoding == SellEncoding::shared) {
    DiagonalWalk<Source> walk(matrix, row);
    for (int k = 0; k < slice.width; ++k) {
      Index position = 0;
      const Index distance = walk.next(position);
      values[k * warp + lane] = position >= 0 ? static_cast<T>(matrix.values[position]) : T{0};
      if (lane == 0) {
        distances[k] = static_cast<std::int32_t>(distance);
      }
    }
    return;
  }
  const Range own = (slice.long_rows >> lane & 1) != 0 ? Range{} : matrix.row(row);
  for (int k = 0; k < slice.width; ++k) {
    const bool stored = k < own.size();
    const Index distance = stored ? matrix.columns[own.first + k] - row : 0;
    values[k * warp + lane] = stored ? static_cast<T>(matrix.values[own.first + k]) : T{0};
    if (slice.encoding == SellEncoding::narrow) {
      reinterpret_cast<std::int16_t*>(distances)[k * warp + lane] = distance;
    } else {
      distances[k * warp + lane] = static_cast<std::int32_t>(distance);
    }
  }
}

template <class T, class Source>
__device__ void fill_segments(const DeviceRows<Source>& matrix, Index top, const Slice& slice,
                              const Target<T>& target) {
  Index values = slice.values + Index{warp} * slice.width;
  Index distances = slice.distances + distance_words(slice.encoding, slice.width);
  Segment* segments = target.segments + slice.first_segment;
  for (std::uint32_t rest = slice.long_rows; rest != 0; rest &= rest - 1) {
    const Index row = top + __ffs(static_cast<int>(rest)) - 1;
    const Range own = matrix.row(row);
    for (Index k = lane_number(); k < own.size(); k += warp) {
      target.values[values + k] = static_cast<T>(matrix.values[own.first + k]);
      target.distances[distances + k] = matrix.columns[own.first + k] - row;
    }
    const auto count = static_cast<std::int32_t>(segments_for(own.size()));
    for (std::int32_t number = lane_number(); number < count; number += warp) {
      const Index done = Index{number} * tuning::segment_length;
      const Index length = ::cuda::std::min(own.size() - done, Index{tuning::segment_length});
      segments[number] = {values + done,
                          distances + done,
                          static_cast<std::int32_t>(row),
                          static_cast<std::int32_t>(length),
                          number,
                          count};
    }
    values += padded(own.size());
    distances += padded(own.size());
    segments += count;
  }
}

/// Asking for only one resident block stops ptxas from spilling to fit more.
template <class T, class Source>
__global__ void __launch_bounds__(tuning::block, 1)
    fill_slices(DeviceRows<Source> matrix, Index count, Extents starts, Target<T> target) {
  for (Index s = warp_number(); s < count; s += warp_count()) {
    Slice slice = target.slices[s];
    slice.values = starts.values[s];
    slice.distances = starts.distances[s] - starts.distances[0];
    slice.first_segment = starts.segments[s] - starts.segments[0];
    // Every lane has read the plan before it is replaced.
    __syncwarp();
    if (lane_number() == 0) {
      target.slices[s] = slice;
    }
    fill_interleaved(matrix, s * warp + lane_number(), slice, target);
    fill_segments(matrix, s * warp, slice, target);
  }
}

template <class T>
struct DiagonalEntry {
  DeviceRows<T> matrix;

  __device__ T operator()(Index i) const { return matrix.entry(i, i); }
};

/// Puts the ends of the three lists side by side, so that one download brings them all.
__global__ void gather_ends(const Index* starts, Index count, Index* ends) {
  if (threadIdx.x < 3) {
    ends[threadIdx.x] = starts[(threadIdx.x + 1) * count];
  }
}

}  // namespace

template <class T>
void extract_diagonal(const Csr<T>& matrix, Buffer<T>& diagonal, WorkQueue& queue) {
  diagonal.make_size(matrix.rows);
  try {
    thrust::tabulate(thrust::cuda::par_nosync.on(queue.stream()), diagonal.data(),
                     diagonal.data() + matrix.rows, DiagonalEntry<T>{DeviceRows<T>(matrix)});
  } catch (const thrust::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "launching a transform");
  }
}

template <class Source, class T>
void build_sell(const Csr<Source>& matrix, SellMatrix<T>& sell, WorkQueue& queue) {
  const DeviceRows<Source> rows(matrix);
  const Index count = (rows.size + warp - 1) / warp;
  if (sell.pattern.use_count() != 1) {
    sell.pattern = std::make_shared<SellPattern>();
  }
  SellPattern& pattern = *sell.pattern;
  pattern.size = rows.size;
  pattern.columns = matrix.columns;
  pattern.slices.make_size(count);

  const Buffer<Index> lists(3 * count + 4);
  const Extents extents{lists.data(), lists.data() + count, lists.data() + 2 * count};
  Index* const gathered = lists.data() + 3 * count + 1;
  queue.clear(lists);
  queue.launch(plan_slices<T, Source>, blocks_for(rows.size), rows, count, pattern.slices.data(),
               extents);
  exclusive_scan(lists.data(), lists.data(), 3 * count + 1, queue);
  queue.launch(gather_ends, 1, lists.data(), count, gathered);
  std::array<Index, 3> ends{};
  queue.download(gathered, ends.data(), 3);

  sell.values.make_size(ends[0]);
  pattern.distances.make_size(ends[1] - ends[0]);
  pattern.segments.make_size(ends[2] - ends[1]);
  pattern.segment_sums.make_size(2 * pattern.segments.size());
  pattern.arrivals.make_size(pattern.segments.size());
  queue.clear(pattern.arrivals);
  // A copy in float reads the gaps between segments too.
  queue.clear(sell.values);

  const Target<T> target{pattern.slices.data(), pattern.segments.data(), sell.values.data(),
                         pattern.distances.data()};
  queue.launch(fill_slices<T, Source>, blocks_for(rows.size), rows, count, extents, target);
}

template void build_sell(const Csr<float>&, SellMatrix<float>&, WorkQueue&);
template void build_sell(const Csr<double>&, SellMatrix<float>&, WorkQueue&);
template void build_sell(const Csr<double>&, SellMatrix<double>&, WorkQueue&);
template void extract_diagonal(const Csr<float>&, Buffer<float>&, WorkQueue&);
template void extract_diagonal(const Csr<double>&, Buffer<double>&, WorkQueue&);

}  // namespace thalweg::detail::cuda
