// The sparse primitives of the GPU that need no pass of the caller's. Every matrix that they return
// has sorted rows.
#pragma once

#include "common/setup/aggregation_passes.hpp"
#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

using DeviceCsrBuffers = CsrBuffers<Buffer>;

/// Enqueues the replacement of each of `size` items by the sum of those before it.
void exclusive_scan(const Index* items, Index* sums, Index size, WorkQueue& queue);

/// Sorts each row by its columns, and returns the matrix.
CsrMatrix with_rows_sorted(DeviceCsrBuffers arrays, Index columns, WorkQueue& queue);

/// Implements SparseAlgebra::select_roots(). The rows must be sorted, but for their ghosts.
void select_roots(const RootSearch& search, WorkQueue& queue);

CsrMatrix transpose(const CsrView& matrix, WorkQueue& queue);

/// Returns the product of two sparse matrices (SpGEMM). Each entry's terms are added in the order
/// of the left matrix's row. Its columns beyond the right one's rows are left out.
CsrMatrix multiply(const CsrView& left, const CsrView& right, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
