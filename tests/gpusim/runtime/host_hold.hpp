// Watches host memory that a copy which has not run yet will read or write.
#pragma once

#include <cstddef>
#include <optional>

namespace gpusim {

struct HostUse {
  std::byte* data = nullptr;
  std::size_t bytes = 0;
  bool written = false;
  /// For pinned memory: whole pages that may be protected, since they hold nothing else.
  std::byte* pages = nullptr;
  std::size_t page_bytes = 0;
};

/// Pinned pages are protected, so that touching them is a fault. Pageable memory cannot be: a
/// source is checked for changes, and a target is poisoned until the copy arrives.
class HostHold {
public:
  explicit HostHold(const HostUse& use);
  HostHold(const HostHold&) = delete;
  HostHold& operator=(const HostHold&) = delete;
  ~HostHold();

  /// Throws Fault if the host has changed a source.
  void check() const;

private:
  void protect() const;

  HostUse use_;
  std::optional<std::size_t> checksum_;
};

}  // namespace gpusim
