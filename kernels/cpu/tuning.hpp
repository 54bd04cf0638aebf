// The CPU back end's tuning constants. Those marked (order) fix the order of sums, so changing
// them changes the last bits of results.
#pragma once

#include <cstddef>

#include "base/host_tuning.hpp"

namespace thalweg::detail::cpu::tuning {

/// The cost of a row's vector passes, in the units of work_per_thread.
inline constexpr Index work_per_row = 6;

/// The same for a row of a set-up pass, whatever its length.
inline constexpr Index setup_work_per_row = 32;

/// The Galerkin product takes rows of R with about this many entries together. What they need of A
/// and P then fits in the second-level cache.
inline constexpr Index galerkin_batch_entries = 200;

/// The number of items that are summed before their total joins the others (order).
inline constexpr Index reduction_chunk = 512;
/// The number of running sums within a chunk: enough to hide the latency of an addition (order).
inline constexpr int reduction_lanes = 32;

/// The rows in a row group of the hybrid format: a multiple of every block size and of a cache line
/// of floats (order). Small matrices take short groups, so that threads can still share them
/// evenly.
inline constexpr int short_row_group = 96;
inline constexpr int tall_row_group = 384;
inline constexpr Index rows_for_tall_row_groups = 32768;
/// From `rows_for_turns` rows up the vectors outgrow the last-level cache, and a fused CG step
/// interleaves the DIA sweep with its vector work in blocks of `rows_per_turn` rows. That is a
/// multiple of a cache line of floats (order).
inline constexpr Index rows_for_turns = 500000;
inline constexpr Index rows_per_turn = 64;

/// A matrix with up to this many entries below its diagonal is taken to stay in cache (order).
inline constexpr Index cached_triangle_entries = 200000;

/// Rows of up to so many entries have a loop for each length, which saves a third of the
/// instructions.
inline constexpr Index longest_unrolled_row = 12;

/// A row group's far entries become outliers if they are at most one in this many (order).
inline constexpr Index entries_per_outlier = 4;

/// A scattered matrix is reordered from this many rows up, where x outgrows the second-level cache
/// (order).
inline constexpr Index rows_worth_reordering = 131072;

/// How far ahead of its use the matrix is prefetched, in bytes.
inline constexpr std::size_t prefetch_distance = 2048;

/// A dense triangle is cut into bands of equal area: at most this many, and no more than one for
/// each `rows_per_band` rows, since every band has a partial result to add up (order).
inline constexpr int max_dense_bands = 128;
inline constexpr Index rows_per_band = 256;

/// A rectangular matrix is cut into at most this many bands, each with at least this many entries
/// for every column that it touches (order).
inline constexpr Index max_row_bands = 128;
inline constexpr Index entries_per_band_column = 16;
/// A column-major dense matrix is swept in blocks of rows of about this size, so that the second
/// read of a block comes from the cache (order).
inline constexpr Index cached_block_bytes = Index{1} << 21;
/// A sparse rectangular matrix is cut into cache blocks of this size if, in a cache of this many
/// lines, a third of its entries would miss their items of the vectors (order).
inline constexpr Index cache_block_height = 16384;
inline constexpr Index cache_block_width = 16384;
inline constexpr Index lines_of_nominal_cache = 8192;

/// In batched CG, SIMD runs within a member if it is dense or a stencil with lines of at least this
/// length, or if one member in each lane would take more than this many bytes (order).
inline constexpr int shortest_line_within = 24;
inline constexpr Index most_bytes_across = Index{1} << 21;

}  // namespace thalweg::detail::cpu::tuning
