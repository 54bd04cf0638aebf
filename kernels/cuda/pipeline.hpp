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
  /// What is copied to the device, and where it is copied back to. With neither it is working
  /// memory.
  const void* source = nullptr;
  void* target = nullptr;
  /// One in device memory is used in place.
  Memory memory = Memory::host;
  Index item_bytes = 0;
  /// Member m's items begin at offsets[m], or without those at m. A chunk gets `extra` more.
  const Index* offsets = nullptr;
  Index extra = 0;

  Range bytes_of(Range members) const {
    const Range items =
        offsets != nullptr ? Range{offsets[members.first], offsets[members.end]} : members;
    return {items.first * item_bytes, (items.end + extra) * item_bytes};
  }
};

/// Given the chunk's part of each array, in device memory. It must put its work on the stream.
using ChunkWork =
    std::function<void(Range members, std::span<void* const> arrays, cudaStream_t stream)>;

/// On the current device. Throws OutOfMemory if a single member does not fit.
void run_in_chunks(BatchShare& share, std::span<const MemberArray> arrays, const ChunkWork& work);

}  // namespace thalweg::detail::cuda
