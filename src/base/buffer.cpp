#include "base/buffer.hpp"

#include <sys/mman.h>

#include <atomic>
#include <new>

#include "base/host_tuning.hpp"
#include "base/memory.hpp"
#include "base/scratch_vector.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail::cpu {
namespace {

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

void* map_pages(std::size_t bytes) {
  require_memory("a further array", bytes);
  void* const mapping =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) {
    refuse(bytes);
  }
#ifdef MADV_HUGEPAGE
  madvise(mapping, bytes, MADV_HUGEPAGE);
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
  return bytes < tuning::mapped_scratch_bytes ? take_from_heap(bytes) : map_pages(bytes);
}

void release_scratch(void* data, std::size_t bytes) noexcept {
  if (bytes < tuning::mapped_scratch_bytes) {
    ::operator delete(data, alignment);
  } else {
    munmap(data, bytes);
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
  if (bytes < tuning::mapped_bytes) {
    return {take_from_heap(bytes), {nullptr, 0}};
  }

  const std::size_t stagger = next_stagger();
  const std::size_t length = bytes + stagger;
  void* const mapping = map_pages(length);
  return {static_cast<char*>(mapping) + stagger, {mapping, length}};
}

}  // namespace thalweg::detail::cpu
