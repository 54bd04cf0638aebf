// Transposes a square of numbers in vector registers. It is for host code alone.
#pragma once

#include <utility>

namespace thalweg::detail::cpu {

/// Transposes a square of as many vectors as each has lanes, which must be a power of two.
template <class Items, int Count, int Distance = Count / 2>
void transpose(Items (&lines)[Count]) {
  if constexpr (Distance > 0) {
    // Each round swaps the two off-diagonal quarters of every square of twice the distance.
    [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      for (int k = 0; k < Count; ++k) {
        if ((k & Distance) == 0) {
          const Items upper = lines[k];
          const Items lower = lines[k + Distance];
          lines[k] = __builtin_shufflevector(
              upper, lower, ((Lane & Distance) == 0 ? Lane : Count + Lane - Distance)...);
          lines[k + Distance] = __builtin_shufflevector(
              upper, lower, ((Lane & Distance) == 0 ? Lane + Distance : Count + Lane)...);
        }
      }
    }(std::make_integer_sequence<int, Count>{});
    transpose<Items, Count, Distance / 2>(lines);
  }
}

}  // namespace thalweg::detail::cpu
