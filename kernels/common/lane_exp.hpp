// The exponential without branches or tables, so that a loop over lanes can be vectorised.
//
// glibc's vector form is four times less accurate, and its bits depend on the instruction set.
#pragma once

#include <cstdint>
#include <cstring>

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// Adding this rounds a small number to a whole one, which it leaves in the lowest bits.
inline constexpr double whole_number_shift = 0x1.8p52;

/// Returns 2^k, for a whole k from -1022 to 1023.
THALWEG_HOST_DEVICE inline double two_to_the(double k) {
  double number = k + (whole_number_shift + 1023);
  std::uint64_t bits = 0;
  std::memcpy(&bits, &number, sizeof bits);
  bits <<= 52U;
  std::memcpy(&number, &bits, sizeof bits);
  return number;
}

/// Returns exp(x) to within one unit in the last place, for every x.
THALWEG_HOST_DEVICE inline double lane_exp(double x) {
  // x = k ln 2 + r. The leading part of ln 2 is short enough for its product with k to be exact.
  x = x < -746 ? -746 : x;
  x = x > 710 ? 710 : x;
  const double k = (x * 0x1.71547652b82fep0 + whole_number_shift) - whole_number_shift;
  const double r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;

  // Taylor's series from r^2 / 2! to r^13 / 13!, in two chains that can overlap.
  const double s = r * r;
  const double even =
      1.0 / 2 +
      s * (1.0 / 24 +
           s * (1.0 / 720 + s * (1.0 / 40320 + s * (1.0 / 3628800 + s * (1.0 / 479001600)))));
  const double odd =
      1.0 / 6 +
      s * (1.0 / 120 +
           s * (1.0 / 5040 + s * (1.0 / 362880 + s * (1.0 / 39916800 + s * (1.0 / 6227020800)))));
  const double mantissa = 1 + (r + s * (even + r * odd));

  // 2^k is applied in two factors, so that results near the ends of the range come out right.
  const double half = (k / 2 + whole_number_shift) - whole_number_shift;
  return mantissa * two_to_the(half) * two_to_the(k - half);
}

}  // namespace thalweg::detail
