#include "runtime/host_hold.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <string_view>
#include <vector>

#include "fault.hpp"

namespace gpusim {
namespace {

/// Never destroyed, since a program may go on using the runtime while it exits.
std::vector<const HostHold*>& holds() {
  static auto* const all = new std::vector<const HostHold*>;
  return *all;
}

std::size_t checksum_of(const HostUse& use) {
  return std::hash<std::string_view>{}({reinterpret_cast<const char*>(use.data), use.bytes});
}

}  // namespace

HostHold::HostHold(const HostUse& use) : use_(use) {
  // An earlier copy may yet change these bytes, or need them as they are.
  const bool shared = std::ranges::any_of(holds(), [&](const HostHold* other) {
    return other->use_.data < use.data + use.bytes &&
           use.data < other->use_.data + other->use_.bytes;
  });
  if (use.pages == nullptr && !shared) {
    if (use.written) {
      std::memset(use.data, 0xff, use.bytes);
    } else {
      checksum_ = checksum_of(use);
    }
  }
  holds().push_back(this);
  protect();
}

HostHold::~HostHold() {
  std::erase(holds(), this);
  if (use_.page_bytes > 0) {
    mprotect(use_.pages, use_.page_bytes, PROT_READ | PROT_WRITE);
    std::ranges::for_each(holds(), &HostHold::protect);
  }
}

void HostHold::protect() const {
  if (use_.page_bytes > 0) {
    mprotect(use_.pages, use_.page_bytes, use_.written ? PROT_NONE : PROT_READ);
  }
}

void HostHold::check() const {
  if (checksum_ && *checksum_ != checksum_of(use_)) {
    throw Fault("unsynchronised", "the host changed the source of a copy without waiting for it");
  }
}

}  // namespace gpusim
