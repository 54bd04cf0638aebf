// The 32 lanes of a warp, and the values that they hold.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <type_traits>

namespace gpusim {

inline constexpr int warp_size = 32;

/// A bit for each lane.
using Mask = std::uint32_t;
inline constexpr Mask all_lanes = ~Mask{0};

constexpr Mask lane_bit(int lane) { return Mask{1} << lane; }
constexpr bool has_lane(Mask mask, int lane) { return (mask >> lane & 1) != 0; }

template <class Visit>
void for_each_lane(Mask mask, const Visit& visit) {
  for (; mask != 0; mask &= mask - 1) {
    visit(std::countr_zero(mask));
  }
}

/// Any value: signed integers are sign-extended, and a predicate is the lowest bit.
using Bits = std::uint64_t;
using Register = std::array<Bits, warp_size>;

template <class T>
T from_bits(Bits bits) {
  if constexpr (std::is_same_v<T, float>) {
    return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  } else if constexpr (std::is_same_v<T, double>) {
    return std::bit_cast<double>(bits);
  } else {
    return static_cast<T>(bits);
  }
}

template <class T>
Bits to_bits(T value) {
  if constexpr (std::is_same_v<T, float>) {
    return std::bit_cast<std::uint32_t>(value);
  } else if constexpr (std::is_same_v<T, double>) {
    return std::bit_cast<Bits>(value);
  } else {
    return static_cast<Bits>(value);
  }
}

/// Keeps the lowest `bytes`, and extends them with zeros or with their sign.
inline Bits extend(Bits bits, int bytes, bool is_signed) {
  const int unused = 64 - 8 * bytes;
  return is_signed ? static_cast<Bits>(static_cast<std::int64_t>(bits << unused) >> unused)
                   : bits << unused >> unused;
}

}  // namespace gpusim
