// A sparse sign sketch S, for which ||S A x|| is near ||A x|| for every x (Nelson and Nguyen,
// 2013).
//
// S is a stack of independent copies, each of which adds every row of A, with a random sign, to one
// of its buckets. The rows are taken in chunks that have as many rows as there are buckets, and a
// random affine map deals each chunk out. So a bucket can find its own rows, and needs no atomics.
#pragma once

#include "base/mix_bits.hpp"
#include "base/range.hpp"
#include "thalweg/host_device.hpp"

namespace thalweg::detail {

struct SparseSignSketch {
  Index copies = 1;
  /// With more than one copy this is a prime. A single copy has a bucket for every row.
  Index buckets = 1;

  THALWEG_HOST_DEVICE Index rows() const { return copies * buckets; }

  /// Calls add(i, sign) for each of the rows of A in `among` that a row of the sketch adds up. The
  /// sum is still to be divided by the square root of the number of copies.
  template <class Add>
  THALWEG_HOST_DEVICE void for_each_term(Index row, Range among, const Add& add) const {
    const auto copy = static_cast<std::uint64_t>(row / buckets);
    const auto count = static_cast<std::uint64_t>(buckets);
    const auto bucket = static_cast<std::uint64_t>(row % buckets);
    for (Index chunk = among.first / buckets; chunk * buckets < among.end; ++chunk) {
      const std::uint64_t key = mix_bits(static_cast<std::uint64_t>(chunk * copies) + copy);
      const std::uint64_t slope = copies > 1 ? 1 + (key >> 32U) % (count - 1) : 1;
      const Index i = chunk * buckets + static_cast<Index>((slope * bucket + (key & ~0U)) % count);
      if (among.first <= i && i < among.end) {
        add(i, (mix_bits(key + bucket) & 1U) != 0 ? 1.0 : -1.0);
      }
    }
  }
};

}  // namespace thalweg::detail
