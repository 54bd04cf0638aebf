// Numbers in binary files.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

namespace thalweg::detail {

template <class Number>
Number load(const char* bytes, std::endian order) {
  std::array<char, sizeof(Number)> item{};
  std::memcpy(item.data(), bytes, sizeof(Number));
  if (order != std::endian::native) {
    std::ranges::reverse(item);
  }
  return std::bit_cast<Number>(item);
}

}  // namespace thalweg::detail
