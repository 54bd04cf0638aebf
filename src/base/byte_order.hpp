// Numbers in binary files.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>

namespace thalweg::detail {

/// Returns the number that `bytes` begin with. They must hold at least sizeof(Number) bytes.
template <class Number>
Number load(std::span<const char> bytes, std::endian order) {
  std::array<char, sizeof(Number)> item{};
  std::memcpy(item.data(), bytes.data(), sizeof(Number));
  if (order != std::endian::native) {
    std::ranges::reverse(item);
  }
  return std::bit_cast<Number>(item);
}

}  // namespace thalweg::detail
