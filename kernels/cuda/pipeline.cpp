#include "cuda/pipeline.hpp"

#include <algorithm>
#include <cstring>
#include <ranges>
#include <vector>

#include "cuda/buffer.hpp"
#include "cuda/tuning.hpp"

namespace thalweg::detail::cuda {
namespace {

bool is_copied(const MemberArray& array) {
  return array.memory == Memory::host && (array.source != nullptr || array.target != nullptr);
}

/// The room that a chunk takes in a slot, for the arrays that are copied or for all.
Index room_for(Range members, std::span<const MemberArray> arrays, bool only_copied) {
  constexpr Index alignment = 256;
  Index bytes = 0;
  for (const MemberArray& array : arrays) {
    if (only_copied ? is_copied(array) : array.memory == Memory::host) {
      bytes += (array.bytes_of(members).size() + alignment - 1) / alignment * alignment;
    }
  }
  return bytes;
}

std::vector<Range> cut_into_chunks(Range members, std::span<const MemberArray> arrays,
                                   Index budget) {
  std::vector<Range> chunks;
  for (Index first = members.first; first < members.end; first = chunks.back().end) {
    const auto ends = std::views::iota(first + 1, members.end);
    const auto fitting = std::ranges::partition_point(
        ends, [&](Index end) { return room_for({first, end + 1}, arrays, false) <= budget; });
    chunks.push_back({first, fitting == ends.end() ? members.end : *fitting});
  }
  return chunks;
}

/// A stream, and room for one chunk on the device and in pinned memory.
class Slot {
public:
  Slot(std::span<const MemberArray> arrays, std::span<const Range> chunks) : arrays_(arrays) {
    const auto most = [&](bool only_copied) {
      return std::ranges::max(chunks | std::views::transform([&](Range chunk) {
                                return room_for(chunk, arrays, only_copied);
                              }));
    };
    device_ = Buffer<std::byte>(most(false));
    pinned_ = allocate_pinned(most(true));
    stream_ = make_stream();
  }

  ~Slot() { cudaStreamSynchronize(stream_.get()); }

  void upload(Range chunk) {
    chunk_ = chunk;
    for_each_copy([&](const MemberArray& array, Range bytes, std::byte* pinned, std::byte* device) {
      if (array.source != nullptr) {
        std::memcpy(pinned, static_cast<const std::byte*>(array.source) + bytes.first,
                    bytes.size());
        check(cudaMemcpyAsync(device, pinned, bytes.size(), cudaMemcpyHostToDevice, stream_.get()),
              "copying to the device");
      }
    });
  }

  void run(const ChunkWork& work) {
    std::vector<void*> parts;
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      const MemberArray& array = arrays_[k];
      parts.push_back(array.memory == Memory::host
                          ? device_.data() + room_for(chunk_, arrays_.first(k), false)
                          : static_cast<std::byte*>(const_cast<void*>(array.source)) +
                                array.bytes_of(chunk_).first);
    }
    work(chunk_, parts, stream_.get());
    for_each_copy([&](const MemberArray& array, Range bytes, std::byte* pinned, std::byte* device) {
      if (array.target != nullptr) {
        check(cudaMemcpyAsync(pinned, device, bytes.size(), cudaMemcpyDeviceToHost, stream_.get()),
              "copying from the device");
      }
    });
  }

  /// Waits for the chunk, and returns its end.
  Index collect() {
    check(cudaStreamSynchronize(stream_.get()), "waiting for the device");
    for_each_copy(
        [&](const MemberArray& array, Range bytes, std::byte* pinned, std::byte* /*device*/) {
          if (array.target != nullptr) {
            std::memcpy(static_cast<std::byte*>(array.target) + bytes.first, pinned, bytes.size());
          }
        });
    return chunk_.end;
  }

private:
  template <class Copy>
  void for_each_copy(const Copy& copy) {
    for (std::size_t k = 0; k < arrays_.size(); ++k) {
      if (is_copied(arrays_[k]) && arrays_[k].bytes_of(chunk_).size() > 0) {
        copy(arrays_[k], arrays_[k].bytes_of(chunk_),
             static_cast<std::byte*>(pinned_.get()) + room_for(chunk_, arrays_.first(k), true),
             device_.data() + room_for(chunk_, arrays_.first(k), false));
      }
    }
  }

  std::span<const MemberArray> arrays_;
  Buffer<std::byte> device_;
  PinnedMemory pinned_;
  OwnedStream stream_;
  Range chunk_;
};

}  // namespace

void run_in_chunks(BatchShare& share, std::span<const MemberArray> arrays, const ChunkWork& work) {
  // One chunk arrives while another is worked on and a third leaves.
  constexpr std::size_t slot_count = 3;
  check(cudaStreamSynchronize(share.stream), "waiting for the caller's stream");
  std::size_t available = 0;
  std::size_t total = 0;
  check(cudaMemGetInfo(&available, &total), "asking for the free memory");
  const std::vector<Range> chunks = cut_into_chunks(
      share.members, arrays,
      static_cast<Index>(std::min(available / (slot_count + 1), tuning::chunk_bytes)));
  std::vector<std::unique_ptr<Slot>> slots;
  while (slots.size() < std::min(slot_count, chunks.size())) {
    slots.push_back(std::make_unique<Slot>(arrays, chunks));
  }

  const auto slot = [&](std::size_t chunk) -> Slot& { return *slots[chunk % slot_count]; };
  std::size_t started = 0;
  std::size_t collected = 0;
  for (; started < chunks.size() && !share.is_late(); ++started) {
    if (started == 0) {
      slot(0).upload(chunks[0]);
    }
    // The next chunk is uploaded first, since the work may block the host.
    if (const std::size_t next = started + 1; next < chunks.size()) {
      if (next >= slot_count) {
        share.members.first = slot(collected++).collect();
      }
      slot(next).upload(chunks[next]);
    }
    slot(started).run(work);
  }
  while (collected < started) {
    share.members.first = slot(collected++).collect();
  }
}

}  // namespace thalweg::detail::cuda
