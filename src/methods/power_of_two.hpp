// A power of two scales exactly, and keeps dot products clear of overflow and underflow.
#pragma once

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

/// For a size above zero. Its reciprocal is a normal number too.
inline double power_of_two_near(double size) {
  constexpr int largest_exponent = 1000;
  return std::ldexp(1.0, std::clamp(std::ilogb(size), -largest_exponent, largest_exponent));
}

}  // namespace thalweg::detail
