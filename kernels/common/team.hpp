// Arithmetic on the short vectors of batched problems.
//
// The code is written for a team, which is a CUDA warp, or a CPU thread that uses its SIMD lanes
// either across members or along one member's vectors. A team type provides:
//   lanes        the number of members that it solves at once, with their data interleaved;
//   Scalar       one number for each of those members, of which lane(scalar, l) extracts one;
//   Item         `width` consecutive Scalars, which fold(item) adds up;
//   block        the number of Items that it can keep in registers;
//   each(n, f)   which calls f(i) for each i < n, and then makes the writes visible to the team;
//   sum(n, f)    which does likewise, and adds up what f returns;
//   maximum(n, f), which returns the largest of the Items that f returns, or 0, and ignores NaNs;
//   multiply_add(a, b, c), which rounds once, and prefetch(address).
// A team with several lanes also has interleave(sources, first, target), which does what gather()
// would for each of `lanes` consecutive numbers. A team that factorises has `tile`, the number of
// rows that it updates at once, and root(scalar).
#pragma once

#include <cmath>
#include <type_traits>

#include "base/power_of_two.hpp"

// Unrolls the next loop, so that the arrays which it indexes can stay in registers.
#ifdef __CUDACC__
#define THALWEG_UNROLLED
#else
#define THALWEG_UNROLLED _Pragma("GCC unroll 16")
#endif

namespace thalweg::detail {

/// Two sums that are accumulated in one loop.
template <class Number>
struct Both {
  Number first;
  Number second;
};

template <class Number>
THALWEG_HOST_DEVICE Number magnitude(Number number) {
  if constexpr (std::is_floating_point_v<Number>) {
    return std::fabs(number);
  } else {
    using Bits = decltype(number < 0);
    return __builtin_bit_cast(
        Number, __builtin_bit_cast(Bits, number) & ~__builtin_bit_cast(Bits, -Number{}));
  }
}

template <class Team, class T>
struct TeamArithmetic {
  using Scalar = typename Team::Scalar;
  using Item = typename Team::Item;
  static constexpr int lanes = Team::lanes;

  template <class Test>
  THALWEG_HOST_DEVICE static bool any(const Test& test) {
    bool found = false;
    for (int l = 0; l < lanes; ++l) {
      found = found || test(l);
    }
    return found;
  }

  template <class Value>
  THALWEG_HOST_DEVICE static Scalar per_lane(const Value& value) {
    return Team::gather([&](int l) { return static_cast<T>(value(l)); });
  }

  THALWEG_HOST_DEVICE static void clear(T* vector, int items) {
    Team::each(items, [=](int k) { Team::item(vector, k) = Item{}; });
  }

  /// Copies `count` numbers of each lane's source, from the `first` on, to a vector.
  THALWEG_HOST_DEVICE static void load_vector(const T* const* sources, Index first, int count,
                                              T* vector) {
    constexpr int run = lanes * Team::width;
    const int runs = count / run;
    Team::each(runs, [&](Index k) {
      if constexpr (lanes == 1) {
        Team::item(vector, k) = Team::item(sources[0] + first, k);
      } else {
        Team::interleave(sources, first + k * run, vector + k * run * lanes);
      }
    });
    Team::each(count - runs * run, [&](Index rest) {
      const Index i = Index{runs} * run + rest;
      Team::scalar(vector, i) = Team::gather([&](int l) { return sources[l][first + i]; });
    });
  }

  template <class Terms>
  THALWEG_HOST_DEVICE static Both<Scalar> totals(int items, const Terms& terms) {
    const Both<Item> sums = Team::sum(items, terms);
    return {Team::fold(sums.first), Team::fold(sums.second)};
  }

  /// Returns the largest number in the vector of item(k), or 0 if none is positive.
  template <class Items>
  THALWEG_HOST_DEVICE static Scalar largest_of(int items, const Items& item) {
    const Item found = Team::maximum(items, item);
    if constexpr (Team::width == 1) {
      return found;
    } else {
      Scalar largest = 0;
      for (int k = 0; k < Team::width; ++k) {
        largest = found[k] > largest ? found[k] : largest;
      }
      return largest;
    }
  }

  /// Returns the 2-norm of the vector of item(k), scaled to avoid overflow and underflow.
  template <class Items>
  THALWEG_HOST_DEVICE static Scalar norm_of(int items, const Items& item) {
    const Scalar size =
        totals(items, [&](int k) { return Both<Item>{magnitude(item(k)), {}}; }).first;
    const Scalar factor =
        per_lane([&](int l) { return 1 / power_of_two_near<T>(Team::lane(size, l)); });
    const Scalar square = totals(items, [&](int k) {
                            const Item scaled = item(k) * factor;
                            return Both<Item>{scaled * scaled, {}};
                          }).first;
    return per_lane([&](int l) { return std::sqrt(Team::lane(square, l)); }) / factor;
  }

  THALWEG_HOST_DEVICE static Scalar norm(const T* vector, int items) {
    return norm_of(items, [=](int k) -> Item { return Team::item(vector, k); });
  }
};

}  // namespace thalweg::detail
