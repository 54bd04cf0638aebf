// A power of two scales exactly, and keeps dot products clear of overflow and underflow.
#pragma once

#include <bit>
#include <cstdint>

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// Returns the largest power of two that is not above `size`, clamped so that it and its reciprocal
/// are normal numbers of T.
template <class T = double>
THALWEG_HOST_DEVICE double power_of_two_near(double size) {
  constexpr double largest = sizeof(T) == sizeof(float) ? 0x1p120 : 0x1p1000;
  constexpr std::uint64_t exponent_bits = std::uint64_t{0x7ff} << 52U;
  const auto power = std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) & exponent_bits);
  return power > largest ? largest : (power < 1 / largest ? 1 / largest : power);
}

}  // namespace thalweg::detail
