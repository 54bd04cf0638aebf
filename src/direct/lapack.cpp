#include "direct/lapack.hpp"

#include <dlfcn.h>

#include <array>
#include <cstdint>

namespace thalweg::detail {

/// A LAPACK writes its version into as many bytes as its integers have.
bool has_wide_lapack() {
  using Version = void(void* major, void* minor, void* patch);
  auto* const version = reinterpret_cast<Version*>(dlsym(RTLD_DEFAULT, "ilaver_"));
  std::array<std::int32_t, 6> halves{-1, -1, -1, -1, -1, -1};
  if (version != nullptr) {
    version(halves.data(), &halves[2], &halves[4]);
  }
  return halves[1] != -1;
}

}  // namespace thalweg::detail
