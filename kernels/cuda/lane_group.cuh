// A group of neighbouring lanes of a warp, which shares the work on one short row.
#pragma once

#include <bit>

#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {

class LaneGroup {
public:
  /// `size` is a power of two, up to a warp.
  __device__ explicit LaneGroup(int size)
      : size_(size),
        lane_(lane_number() & (size - 1)),
        mask_(whole_warp >> (tuning::warp - size) << (lane_number() - lane_)) {}

  __device__ int size() const { return size_; }
  __device__ int lane() const { return lane_; }
  /// These are the group's number in the grid, and the number of groups.
  __device__ Index number() const { return thread_number() / size_; }
  __device__ Index count() const { return thread_count() / size_; }

  __device__ void synchronise() const { __syncwarp(mask_); }

  /// Returns a bit for each lane whose condition holds, with the group's first lane lowest.
  __device__ unsigned ballot(bool condition) const {
    return (__ballot_sync(mask_, condition) & mask_) >> (lane_number() - lane_);
  }

private:
  int size_;
  int lane_;
  unsigned mask_;
};

/// Returns the size of a group that suits rows with these entries in all.
inline int lanes_for(Index entries, Index rows) {
  const Index mean = entries / std::max<Index>(rows, 1);
  return static_cast<int>(std::bit_ceil<std::size_t>(std::clamp<Index>(mean, 4, tuning::warp)));
}

}  // namespace thalweg::detail::cuda
