// The GPU's SELL (sliced ELLPACK) layout of a sparse matrix (Kreutzer and others, 2014).
//
// A warp takes a slice of 32 rows, with one thread for each row, and the rows' entries are
// interleaved so that every load is coalesced. Rows that would pad their slice too much are left
// out of it and cut into segments, each of which takes a warp. A column is stored as its distance
// from the row.
#pragma once

#include <cstdint>
#include <memory>

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// How a slice stores its distances. It takes whichever needs the fewest bytes.
enum class SellEncoding : std::uint16_t {
  /// All 32 rows share each distance, as in a stencil (DIA). Padding may then point outside the
  /// matrix.
  shared,
  /// Each entry has its own distance, in 16 or in 32 bits. Padding has the distance 0.
  narrow,
  wide,
};

struct alignas(16) Slice {
  /// Where the slice's parts of the values and of the distances begin.
  Index values;
  Index distances;
  Index first_segment;
  /// A bit for each row that is cut into segments.
  std::uint32_t long_rows;
  /// The number of entries in each row, padding included.
  std::uint16_t width;
  SellEncoding encoding;
};

struct alignas(16) Segment {
  Index values;
  Index distances;
  std::int32_t row;
  std::int32_t length;
  /// This segment is the `number`th of its row's `count` segments, which are consecutive.
  std::int32_t number;
  std::int32_t count;
};

/// Everything but the values, which a copy in float shares.
struct SellPattern {
  /// The number of rows.
  Index size = 0;
  Index columns = 0;
  Buffer<Slice> slices;
  Buffer<Segment> segments;
  Buffer<std::int32_t> distances;
  /// Scratch memory for adding up the segments of a row: two doubles and a counter for each
  /// segment.
  Buffer<double> segment_sums;
  Buffer<unsigned> arrivals;
};

template <class T>
struct SellMatrix {
  std::shared_ptr<SellPattern> pattern;
  Buffer<T> values;
  Buffer<T> diagonal;

  /// Sets y = A x and, unless `dot` is null, *dot = x'y, in one launch. Without the dot product,
  /// the matrix may have any shape.
  void multiply(const T* x, T* y, double* dot, WorkQueue& queue) const;

  /// Forms A x and applies the update in one launch, for vectors or for multi-vectors.
  void multiply_and_update(const T* x, const RowUpdate& update, WorkQueue& queue) const;

  /// Runs the SpMV, the sums and the scalar update of a fused CG step in one launch. The matrix
  /// must have no segments: the sums need whole rows, and which warp completes a long row varies
  /// from run to run.
  void multiply_and_measure(const FusedCgStep<T>& step, WorkQueue& queue) const;

  /// Sets r = b - A x, summed in twice double precision.
  void residual(const T* b, const T* x, T* r, WorkQueue& queue) const;

  /// Sets m = |b| + |A| |x|.
  void magnitudes(const T* b, const T* x, T* m, WorkQueue& queue) const;
};

/// Converts a valid, full Csr with sorted rows in device memory, which must stay until the queue
/// has done the work. Arrays of `sell` that have the right size are kept, unless they are shared.
/// The diagonal is left alone.
template <class Source, class T>
void build_sell(const Csr<Source>& matrix, SellMatrix<T>& sell, WorkQueue& queue);

/// Enqueues the copying of such a matrix's diagonal.
template <class T>
void extract_diagonal(const Csr<T>& matrix, Buffer<T>& diagonal, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
