#include "base/simd.hpp"

#include <algorithm>
#include <cstdlib>
#include <string_view>

namespace thalweg::detail::cpu {
namespace {

SimdLevel supported_level() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi2")) {
    return SimdLevel::baseline;
  }
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
  return avx512 ? SimdLevel::avx512 : SimdLevel::avx2;
#else
  return SimdLevel::baseline;
#endif
}

SimdLevel allowed_level() {
  const char* const setting = std::getenv("THALWEG_SIMD");
  const std::string_view name = setting != nullptr ? setting : "";
  if (name == "baseline") {
    return SimdLevel::baseline;
  }
  return name == "avx2" ? SimdLevel::avx2 : SimdLevel::avx512;
}

}  // namespace

SimdLevel simd_level() {
  static const SimdLevel level = std::min(supported_level(), allowed_level());
  return level;
}

}  // namespace thalweg::detail::cpu
