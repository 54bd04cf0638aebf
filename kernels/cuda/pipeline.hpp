// Takes a batch through the device in chunks, so that it need not fit, and so that the copies of
// one chunk overlap the work on another.
#pragma once

#include <functional>
#include <span>

#include "common/batch_share.hpp"
#include "cuda/handles.hpp"

namespace thalweg::detail::cuda {

/// An array in which each member has its own items.
struct MemberArray {
  /// The array that is copied to the device, and the array that the result is copied back to. If
  /// both are null, the array is scratch memory on the device.
  const void* source = nullptr;
  void* target = nullptr;
  /// An array that is in device memory already is used in place.
  Memory memory = Memory::host;
  Index item_bytes = 0;
  /// Member m's items begin at offsets[m], or at m if there are no offsets. Each chunk gets `extra`
  /// further items.
  const Index* offsets = nullptr;
  Index extra = 0;

  Range bytes_of(Range members) const {
    const Range items =
        offsets != nullptr ? Range{offsets[members.first], offsets[members.end]} : members;
    return {items.first * item_bytes, (items.end + extra) * item_bytes};
  }
};

/// The work on one chunk. It is given the chunk's part of each array in device memory, and must
/// enqueue all that it does on the stream.
using ChunkWork =
    std::function<void(Range members, std::span<void* const> arrays, cudaStream_t stream)>;

/// Runs `work` on the share's members on the current device, until all are done or time is up.
/// Throws OutOfMemory if a single member does not fit.
void run_in_chunks(BatchShare& share, std::span<const MemberArray> arrays, const ChunkWork& work);

}  // namespace thalweg::detail::cuda
