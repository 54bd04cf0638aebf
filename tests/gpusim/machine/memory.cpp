#include "machine/memory.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cstring>

#include "fault.hpp"

namespace gpusim {
namespace {

/// Unused addresses on each side of an allocation. A multiple of the page size.
constexpr std::size_t guard_bytes = std::size_t{64} << 10;
constexpr std::size_t arena_bytes = std::size_t{1} << 30;

void* checked(void* mapping) {
  if (mapping == MAP_FAILED) {
    throw std::bad_alloc();
  }
  return mapping;
}

/// The program's view can be protected while the simulator goes on using its own.
std::byte* map_twice(std::uintptr_t address, std::size_t bytes) {
  void* const view = checked(mmap(std::bit_cast<void*>(address), bytes, PROT_READ | PROT_WRITE,
                                  MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
  return static_cast<std::byte*>(checked(mremap(view, 0, bytes, MREMAP_MAYMOVE)));
}

}  // namespace

std::string Allocation::describe(std::size_t offset) const {
  return fmt::format("offset {} of an allocation of {} bytes", static_cast<std::int64_t>(offset),
                     size);
}

std::uintptr_t Memory::reserve(std::size_t bytes) {
  const std::size_t needed = (bytes / guard_bytes + 3) * guard_bytes;
  if (needed > arena_end_ - next_address_) {
    const std::size_t length = std::max(needed, arena_bytes);
    next_address_ = reinterpret_cast<std::uintptr_t>(checked(
        mmap(nullptr, length, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)));
    arena_end_ = next_address_ + length;
  }
  next_address_ += needed;
  return next_address_ - needed + guard_bytes;
}

Allocation& Memory::allocate(Allocation::Kind kind, int device, std::size_t bytes) {
  auto allocation = std::make_unique<Allocation>();
  allocation->kind = kind;
  allocation->device = device;
  allocation->address = reserve(bytes);
  allocation->size = bytes;
  allocation->initialised = LazyArray<std::uint8_t>(bytes);
  allocation->words = LazyArray<WordHistory>(bytes / 4 + 1);
  allocation->sectors = LazyArray<Allocation::Sector>(bytes / sector_bytes + 1);
  if (allocation->is_host_visible()) {
    allocation->data = map_twice(allocation->address, bytes);
    std::memset(&allocation->initialised[0], 1, bytes);
  } else {
    allocation->data = new std::byte[bytes];
  }
  // NaN as a float or a double, and -1 as an integer.
  std::memset(allocation->data, 0xff, bytes);
  const std::uintptr_t address = allocation->address;
  return *(allocations_[address] = std::move(allocation));
}

void Memory::release(Allocation& allocation) {
  if (allocation.is_host_visible()) {
    munmap(allocation.data, allocation.size);
    checked(mmap(std::bit_cast<void*>(allocation.address), allocation.size, PROT_NONE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0));
  } else {
    delete[] allocation.data;
  }
  allocation.data = nullptr;
  allocation.initialised = {};
  allocation.words = {};
  allocation.sectors = {};
  allocation.live = false;
}

Allocation* Memory::find(std::uintptr_t address) const {
  auto found = allocations_.upper_bound(address + guard_bytes);
  if (found == allocations_.begin()) {
    return nullptr;
  }
  Allocation& nearest = *(--found)->second;
  return address < nearest.address + nearest.size + guard_bytes ? &nearest : nullptr;
}

std::vector<const Allocation*> Memory::live_allocations() const {
  std::vector<const Allocation*> live;
  for (const auto& [address, allocation] : allocations_) {
    if (allocation->live) {
      live.push_back(allocation.get());
    }
  }
  return live;
}

Allocation& Memory::resolve(std::uintptr_t address, std::size_t bytes, int device) const {
  Allocation* const found = find(address);
  if (found == nullptr) {
    throw Fault("host-pointer", fmt::format("{:#x} is used as device memory, but is not", address),
                cudaErrorIllegalAddress);
  }
  const std::size_t offset = address - found->address;
  if (!found->live || !found->contains(address, bytes)) {
    throw Fault("out-of-bounds",
                fmt::format("{} bytes at {}{}", bytes, found->describe(offset),
                            found->live ? "" : " that has been freed"),
                cudaErrorIllegalAddress);
  }
  if (device >= 0 && !found->is_host_visible() && found->device != device) {
    throw Fault("wrong-device",
                fmt::format("device {} uses memory of device {}", device, found->device),
                cudaErrorIllegalAddress);
  }
  return *found;
}

void Memory::begin_activity() {
  ++activity_;
  ++request_;
  traffic_ = {};
  for (Allocation* const allocation : touched_) {
    allocation->read = {};
    allocation->written = {};
  }
  touched_.clear();
}

void Memory::count(Allocation& allocation, ByteRange range, bool writes) {
  if (allocation.read.empty() && allocation.written.empty()) {
    touched_.push_back(&allocation);
  }
  (writes ? allocation.written : allocation.read).include(range);
  std::uint64_t& distinct = writes ? traffic_.sectors_written : traffic_.sectors_read;
  for (std::size_t s = range.first / sector_bytes; s * sector_bytes < range.end; ++s) {
    Allocation::Sector& sector = allocation.sectors[s];
    std::uint32_t& last = writes ? sector.written_in : sector.read_in;
    distinct += static_cast<int>(last != activity_);
    last = activity_;
    traffic_.sectors_requested += static_cast<int>(sector.request != request_);
    sector.request = request_;
  }
}

void Memory::note_unchecked_read(Allocation& allocation, std::size_t offset, std::size_t bytes) {
  count(allocation, {offset, offset + bytes}, false);
}

void Memory::note_read(Allocation& allocation, std::size_t offset, std::size_t bytes) {
  const std::uint8_t* const flags = &allocation.initialised[offset];
  if (const void* const gap = std::memchr(flags, 0, bytes)) {
    const std::size_t at = offset + (static_cast<const std::uint8_t*>(gap) - flags);
    throw Fault("uninitialised", "a read of " + allocation.describe(at) + ", which nothing wrote");
  }
  note_unchecked_read(allocation, offset, bytes);
}

void Memory::note_write(Allocation& allocation, std::size_t offset, std::size_t bytes) {
  std::memset(&allocation.initialised[offset], 1, bytes);
  count(allocation, {offset, offset + bytes}, true);
}

}  // namespace gpusim
