// A hash of 64-bit integers, for fingerprints and for random numbers that need no state.
#pragma once

#include <cstdint>

namespace thalweg::detail {

/// Returns output number `key` of SplitMix64 (Steele, Lea and Flood, 2014).
constexpr std::uint64_t mix_bits(std::uint64_t key) {
  std::uint64_t bits = (key + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// Returns a number in [0, 1) that looks random and depends on `key` alone.
constexpr double uniform_from(std::uint64_t key) {
  return static_cast<double>(mix_bits(key) >> 11U) * 0x1p-53;
}

/// A hash of a row's number and of its columns, in their order.
class RowHash {
public:
  constexpr explicit RowHash(std::uint64_t row) : state_(row + 1) {}

  constexpr void add(std::uint64_t column) { state_ = state_ * 0xd6e8feb86659fd93U + column; }
  constexpr std::uint64_t bits() const { return mix_bits(state_); }

private:
  std::uint64_t state_;
};

}  // namespace thalweg::detail
