// Everything that the program has allocated through the runtime.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "machine/races.hpp"

namespace gpusim {

inline constexpr std::size_t sector_bytes = 32;

struct ByteRange {
  std::size_t first = 0;
  std::size_t end = 0;

  bool empty() const { return first >= end; }
  bool overlaps(ByteRange other) const {
    return std::max(first, other.first) < std::min(end, other.end);
  }
  void include(ByteRange other) {
    *this = empty() ? other : ByteRange{std::min(first, other.first), std::max(end, other.end)};
  }
  friend bool operator==(ByteRange, ByteRange) = default;
};

/// Zeroed, and costing nothing until it is touched.
template <class Item>
class LazyArray {
public:
  LazyArray() = default;
  explicit LazyArray(std::size_t size)
      : items_(static_cast<Item*>(std::calloc(size, sizeof(Item)))) {
    if (items_ == nullptr) {
      throw std::bad_alloc();
    }
  }

  Item& operator[](std::size_t i) const { return items_.get()[i]; }

private:
  struct Free {
    void operator()(Item* items) const { std::free(items); }
  };
  std::unique_ptr<Item, Free> items_;
};

struct Allocation {
  /// A `variable` belongs to a module. The last two kinds can be used by the host as well.
  enum class Kind { device, variable, pinned, managed };

  /// The last activity that read and that wrote it, and the last request that touched it.
  struct Sector {
    std::uint32_t read_in;
    std::uint32_t written_in;
    std::uint32_t request;
  };

  Kind kind = Kind::device;
  int device = 0;
  /// What the program sees. For device memory nothing is mapped there.
  std::uintptr_t address = 0;
  std::size_t size = 0;
  bool live = true;
  /// Whether cudaMallocAsync has made it, and whether a stream has yet to reach its cudaFreeAsync.
  bool is_from_pool = false;
  bool is_being_freed = false;

  /// Where the simulator keeps the bytes.
  std::byte* data = nullptr;
  LazyArray<std::uint8_t> initialised;
  LazyArray<WordHistory> words;
  LazyArray<Sector> sectors;
  /// By the running activity.
  ByteRange read;
  ByteRange written;

  bool is_host_visible() const { return kind == Kind::pinned || kind == Kind::managed; }
  bool contains(std::uintptr_t at, std::size_t bytes) const {
    return at >= address && bytes <= size && at - address <= size - bytes;
  }
  std::string describe(std::size_t offset) const;
};

/// Sectors of 32 bytes. The first two count each once in a launch, as a perfect cache would fetch
/// them. The third counts them for every load or store of a warp, which shows coalescing.
struct Traffic {
  std::uint64_t sectors_read = 0;
  std::uint64_t sectors_written = 0;
  std::uint64_t sectors_requested = 0;
};

class Memory {
public:
  Allocation& allocate(Allocation::Kind kind, int device, std::size_t bytes);
  /// Its addresses are never used again, so that a stale pointer is recognised.
  static void release(Allocation& allocation);

  /// The allocation, live or not, that an address lies in or next to. Null for host memory.
  Allocation* find(std::uintptr_t address) const;
  Allocation* find(const void* pointer) const {
    return find(reinterpret_cast<std::uintptr_t>(pointer));
  }
  std::vector<const Allocation*> live_allocations() const;

  /// The allocation that `device` may use at these bytes. Throws Fault if there is none.
  Allocation& resolve(std::uintptr_t address, std::size_t bytes, int device) const;

  /// An activity is a launch, a copy or a library call.
  void begin_activity();
  const Traffic& traffic() const { return traffic_; }
  const std::vector<Allocation*>& touched() const { return touched_; }

  /// Starts a load or store of a warp.
  void begin_request() { ++request_; }
  /// Checks that what is read is initialised, and counts the traffic.
  void note_read(Allocation& allocation, std::size_t offset, std::size_t bytes);
  void note_write(Allocation& allocation, std::size_t offset, std::size_t bytes);
  /// For a copy on the device, which may carry uninitialised bytes along.
  void note_unchecked_read(Allocation& allocation, std::size_t offset, std::size_t bytes);

private:
  void count(Allocation& allocation, ByteRange range, bool writes);
  std::uintptr_t reserve(std::size_t bytes);

  std::map<std::uintptr_t, std::unique_ptr<Allocation>> allocations_;
  std::uintptr_t next_address_ = 0;
  std::uintptr_t arena_end_ = 0;
  std::uint32_t activity_ = 0;
  std::uint32_t request_ = 0;
  Traffic traffic_;
  std::vector<Allocation*> touched_;
};

}  // namespace gpusim
