// The CUDA back end's tuning constants. Those marked (order) fix the order of sums. None depends
// on the device, and none has been tuned on one.
#pragma once

#include <cstddef>

#include "thalweg/views.hpp"

namespace thalweg::detail::cuda::tuning {

inline constexpr int warp = 32;

/// The number of threads in a block (order).
inline constexpr int block = 256;
/// The most blocks in a grid: several waves on the largest devices, yet few enough for one block to
/// add up their sums (order).
inline constexpr int max_blocks = 4096;

/// A row with more entries than this gets whole warps, not one thread (order).
inline constexpr int max_slice_width = 256;
/// The most entries of such a row that one warp takes (order).
inline constexpr int segment_length = 1024;
/// What a row's own warp costs beyond its entries, expressed in bytes (order).
inline constexpr int segment_overhead = 256;

/// From this matrix order up, a dense product takes so much longer than a synchronisation that it
/// is better to wait after each iteration than to run products past the last one.
inline constexpr Index stepwise_dense_order = 4096;

/// Each column of a multi-vector is summed in at most this many runs of rows, each at least this
/// long (order).
inline constexpr Index max_column_runs = 1024;
inline constexpr Index shortest_column_run = 32;

/// The shared memory that a block may have on any device without asking.
inline constexpr Index shared_bytes = Index{48} << 10;
/// A chunk of a batch is long enough to fill a device, and short enough to be pinned thrice over.
inline constexpr std::size_t chunk_bytes = std::size_t{64} << 20;

/// An upload from this size up goes through pinned buffers, each of which holds a chunk. A smaller
/// one would not repay the pinning.
inline constexpr std::size_t least_pinned_bytes = std::size_t{4} << 20;
inline constexpr std::size_t upload_chunk_bytes = std::size_t{2} << 20;

/// The threads that write a matrix's rows at once, which are enough to fill the largest devices.
/// There are fewer if their tables and scratch memory would take more than `worker_bytes`.
inline constexpr Index most_row_workers = Index{1} << 18;
inline constexpr Index worker_bytes = Index{256} << 20;
/// A thread's first table has room for at least so many places.
inline constexpr Index least_table = 16;
/// A longer row is sorted by a whole block, and not by a group of lanes.
inline constexpr Index longest_row_of_a_group = 256;
/// One thread inverts a diagonal block of up to this many rows, and a thread block a larger one.
inline constexpr Index largest_block_of_a_thread = 16;

inline constexpr std::size_t blas_workspace_bytes = std::size_t{4} << 20;

}  // namespace thalweg::detail::cuda::tuning
