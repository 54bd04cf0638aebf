#include "base/zeros.hpp"

#include <sys/mman.h>

#include <memory>

namespace thalweg::detail {

std::vector<double> zeros(std::size_t count) {
  std::vector<double> items;
  items.reserve(count);
#ifdef MADV_HUGEPAGE
  constexpr std::size_t huge_page = std::size_t{1} << 21U;
  void* first = items.data();
  std::size_t bytes = count * sizeof(double);
  if (std::align(huge_page, huge_page, first, bytes) != nullptr) {
    madvise(first, bytes / huge_page * huge_page, MADV_HUGEPAGE);
  }
#endif
  items.resize(count);
  return items;
}

}  // namespace thalweg::detail
