// The sparse accumulator of a row-by-row product of sparse matrices (SpGEMM).
#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "base/simd.hpp"
#include "cpu/tuning.hpp"
#include "matrix/host_csr.hpp"

namespace thalweg::detail {

/// It has a dense array of sums, and a list of the places that were zero when something was added.
/// The list grows without a branch, since that branch could not be predicted.
class Accumulator {
public:
  explicit Accumulator(Index size) : sums_(cpu::Buffer<double>::zeroed(size)) {}

  /// A multiple of a row: `factor` times the entries at `positions` of a matrix.
  struct Term {
    Range positions;
    double factor;
  };

  void add(const HostCsr& matrix, std::span<const Term> terms) {
    Index entries = 0;
    for (const Term& term : terms) {
      entries += term.positions.size();
      // The rows lie in more streams than the processor can follow. Those after them come next.
      cpu::prefetch(matrix.indices + term.positions.end, 2 * cpu::tuning::cache_line);
      cpu::prefetch(matrix.values + term.positions.end, 4 * cpu::tuning::cache_line);
    }
    std::int32_t* next = room_for(entries + 1);
    for (const Term& term : terms) {
      for (Index k = term.positions.first; k < term.positions.end; k += group) {
        next = add_group(matrix.indices + k, matrix.values + k, term.positions.end - k - 1,
                         term.factor, next);
      }
    }
    count_ = next - places_.data();
  }

  void add(Index place, double value) {
    *room_for(1) = static_cast<std::int32_t>(place);
    count_ += is_zero(sums_[place]);
    sums_[place] += value;
  }

  double operator[](Index place) const { return sums_[place]; }

  /// Calls visit(place, sum) for each sum that is not zero, in the order of their first terms, and
  /// clears them.
  template <class Visit>
  void drain(const Visit& visit) {
    const Index count = std::exchange(count_, 0);
    for (Index k = 0; k < count; ++k) {
      // A sum that passed through zero is listed twice.
      if (const double sum = std::exchange(sums_[places_[k]], 0.0); sum != 0) {
        visit(Index{places_[k]}, sum);
      }
    }
  }

private:
  /// Short rows end at unpredictable places, and a load may have to wait for the addresses of all
  /// stores before it. So entries go in groups, loaded first, and filled up with copies of the
  /// last.
  static constexpr int group = 4;

  std::int32_t* add_group(const std::int32_t* indices, const double* values, Index last,
                          double factor, std::int32_t* next) {
    double* const sums = sums_.data();
    std::int32_t places[group];
    double before[group];
    double terms[group];
    for (int lane = 0; lane < group; ++lane) {
      const Index k = std::min<Index>(lane, last);
      places[lane] = indices[k];
      terms[lane] = factor * values[k];
      before[lane] = sums[places[lane]];
    }
    for (int lane = 0; lane < group; ++lane) {
      sums[places[lane]] = before[lane] + terms[lane];
      *next = places[lane];
      next += is_zero(before[lane]) & (lane <= last ? 1 : 0);
    }
    return next;
  }

  static int is_zero(double sum) { return std::bit_cast<std::int64_t>(sum) == 0 ? 1 : 0; }

  std::int32_t* room_for(Index more) {
    if (count_ + more > std::ssize(places_)) {
      places_.resize(2 * (count_ + more));
    }
    return places_.data() + count_;
  }

  cpu::Buffer<double> sums_;
  std::vector<std::int32_t> places_;
  Index count_ = 0;
};

}  // namespace thalweg::detail
