#include "base/buffer.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>
#include <new>

#include "base/host_tuning.hpp"
#include "base/memory.hpp"
#include "base/scratch_vector.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cpu {
namespace {

constexpr std::size_t huge_page_bytes = std::size_t{2} << 20U;
/// Arrays from this size up are mapped directly, on huge pages where the system has them.
constexpr std::size_t least_mapped_bytes = huge_page_bytes / 2;
/// What is freed on the heap stays resident, so temporary arrays leave it sooner.
constexpr std::size_t least_mapped_scratch_bytes = huge_page_bytes / 4;

constexpr std::align_val_t alignment{tuning::cache_line};

[[noreturn]] void refuse(std::size_t bytes) {
  throw OutOfMemory(describe_shortage("a further array", bytes));
}

/// Vectors that all began at a page boundary would compete for the same cache sets in a fused
/// pass, so each starts a little further in than the last.
std::size_t next_stagger() {
  constexpr std::size_t stride = std::size_t{9} * tuning::cache_line;
  constexpr unsigned positions = 64;
  static std::atomic<unsigned> counter;
  return counter.fetch_add(1, std::memory_order_relaxed) % positions * stride;
}

/// A last huge page that is more than half used is mapped whole. Touching it takes one fault, where
/// its small pages would take hundreds. An array of under eight huge pages would waste too much.
std::size_t mapped_length(std::size_t bytes) {
  const std::size_t unit =
      bytes > 8 * huge_page_bytes && bytes % huge_page_bytes > huge_page_bytes / 2
          ? huge_page_bytes
          : static_cast<std::size_t>(getpagesize());
  return (bytes + unit - 1) / unit * unit;
}

/// Maps mapped_length(bytes), from the boundary of a huge page on.
void* map_pages(std::size_t bytes) {
  require_memory("a further array", bytes);
  const std::size_t length = mapped_length(bytes);
  const std::size_t slack = huge_page_bytes;
  void* const whole =
      mmap(nullptr, length + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (whole == MAP_FAILED) {
    refuse(bytes);
  }
  const std::size_t head = (slack - reinterpret_cast<std::uintptr_t>(whole) % slack) % slack;
  char* const mapping = static_cast<char*>(whole) + head;
  if (head > 0) {
    munmap(whole, head);
  }
  munmap(mapping + length, slack - head);
#ifdef MADV_HUGEPAGE
  madvise(mapping, length, MADV_HUGEPAGE);
#endif
  return mapping;
}

void* take_from_heap(std::size_t bytes) {
  void* const data = ::operator new(bytes, alignment, std::nothrow);
  if (data == nullptr) {
    refuse(bytes);
  }
  return data;
}

}  // namespace

void* allocate_scratch(std::size_t bytes) {
  return bytes < least_mapped_scratch_bytes ? take_from_heap(bytes) : map_pages(bytes);
}

void release_scratch(void* data, std::size_t bytes) noexcept {
  if (bytes < least_mapped_scratch_bytes) {
    ::operator delete(data, alignment);
  } else {
    munmap(data, mapped_length(bytes));
  }
}

void ReleaseMemory::operator()(void* data) const {
  if (mapping != nullptr) {
    munmap(mapping, mapped_bytes);
  } else {
    ::operator delete(data, alignment);
  }
}

RawMemory allocate_memory(std::size_t bytes) {
  if (bytes == 0) {
    return {nullptr, {nullptr, 0}};
  }
  if (bytes < least_mapped_bytes) {
    return {take_from_heap(bytes), {nullptr, 0}};
  }

  const std::size_t stagger = next_stagger();
  const std::size_t length = bytes + stagger;
  void* const mapping = map_pages(length);
  return {static_cast<char*>(mapping) + stagger, {mapping, mapped_length(length)}};
}

}  // namespace thalweg::detail::cpu
