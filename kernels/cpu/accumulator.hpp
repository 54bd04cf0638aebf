// The CPU's sparse accumulator, in which a row of a matrix is summed.
//
// The terms of a row are first only listed, and then added into a dense array of sums in a few flat
// loops. Those have no branch that depends on the data. They also load their indices a batch ahead,
// since a processor that guards against speculative store bypass makes every load wait for the
// addresses of all stores before it.
#pragma once

#include <algorithm>
#include <bit>
#include <numeric>
#include <vector>

#include "base/simd.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail::cpu {

/// Part of a list of numbers, each with its place in a row. The lists are read and written in whole
/// batches, and so need that much room after their ends.
struct Terms {
  static constexpr int batch = 8;
  /// A longer list is added up before it grows any further.
  static constexpr Index most_listed = 8192;

  std::int32_t* places;
  double* values;

  Terms from(Index k) const { return {places + k, values + k}; }

  /// Lists `factor` times the entries at `positions` of a matrix.
  void copy(const CsrView& matrix, Range positions, double factor) const {
    using Places = Pack<std::int32_t, batch>;
    using Values = Pack<double>;
    const std::int32_t* const indices = matrix.indices + positions.first;
    const double* const entries = matrix.values + positions.first;
    if (positions.end + batch > matrix.entries) [[unlikely]] {
      for (Index k = 0; k < positions.size(); ++k) {
        places[k] = indices[k];
        values[k] = factor * entries[k];
      }
      return;
    }
    Index k = 0;
    do {
      Places::at(places + k) = Places::at(indices + k);
      for (int part = 0; part < batch; part += Values::count) {
        Values::at(values + k + part) = factor * Values::at(entries + k + part);
      }
      k += batch;
    } while (k < positions.size());
  }
};

/// The memory of such a list.
class TermStorage {
public:
  Terms terms() { return {places_.data(), values_.data()}; }
  bool has_room_for(Index count) const { return count <= room_; }

  /// Keeps the terms, but may move them.
  Terms with_room_for(Index count) {
    if (!has_room_for(count)) [[unlikely]] {
      grow(2 * count);
    }
    return terms();
  }

private:
  [[gnu::noinline]] void grow(Index count) {
    room_ = count;
    places_.resize(count + Terms::batch);
    values_.resize(count + Terms::batch);
  }

  std::vector<std::int32_t> places_;
  std::vector<double> values_;
  Index room_ = -1;
};

/// A sum for each place of a row. Its loops take `Batch` terms at a time.
template <int Batch>
class DenseSums {
public:
  /// Places after the last take the terms that fill up a batch: one each, so that none waits for
  /// another.
  explicit DenseSums(Index size)
      : filler_(static_cast<std::int32_t>(size)), sums_(Buffer<double>::zeroed(size + batch)) {}

  /// Adds `count` terms, and spoils them and the batch after them. The places of those that were
  /// added to a zero go to `firsts`, which may be the terms' own. Returns how many they are.
  Index add(Terms terms, Index count, std::int32_t* firsts) {
    for_each_place(terms.places, count, [sums = sums_.data(), terms](Index k, Index place) {
      const double before = sums[place];
      sums[place] = before + terms.values[k];
      terms.values[k] = before;
    });
    std::fill_n(terms.values + count, batch, 1.0);
    Index size = 0;
    // A step holds two registers for each of its terms.
    constexpr int step = 4;
    for (Index first = 0; first < count; first += step) {
      std::int32_t loaded[step];
      Index is_first[step];
#pragma GCC unroll 8
      for (int k = 0; k < step; ++k) {
        loaded[k] = in_register(terms.places[first + k]);
        is_first[k] = in_register(Index{std::bit_cast<std::int64_t>(terms.values[first + k]) == 0});
      }
#pragma GCC unroll 8
      for (int k = 0; k < step; ++k) {
        firsts[size] = loaded[k];
        size += is_first[k];
      }
    }
    return size;
  }

  /// Moves the sums at `count` places into the values beside those. A place that is listed again,
  /// because its sum has passed through zero, gets a 0.
  void take(Terms row, Index count) {
    for_each_place(row.places, count, [sums = sums_.data(), row](Index k, Index place) {
      row.values[k] = sums[place];
      sums[place] = 0;
    });
  }

private:
  static constexpr int batch = Batch;

  /// Calls visit(k, place) for `count` places, and for the fillers that it puts after them.
  template <class Visit>
  void for_each_place(std::int32_t* places, Index count, const Visit& visit) const {
    std::iota(places + count, places + count + batch, filler_);
    for (Index first = 0; first < count; first += batch) {
      Index loaded[batch];
#pragma GCC unroll 8
      for (int k = 0; k < batch; ++k) {
        loaded[k] = in_register(Index{places[first + k]});
      }
#pragma GCC unroll 8
      for (int k = 0; k < batch; ++k) {
        visit(first + k, loaded[k]);
      }
    }
  }

  std::int32_t filler_;
  Buffer<double> sums_;
};

/// Sums one row at a time.
class Accumulator {
public:
  explicit Accumulator(Index size) : sums_(size) { list_.with_room_for(Terms::batch); }

  void add(Index place, double value) { add_if(true, place, value); }

  void add_if(bool condition, Index place, double value) {
    const Terms end = make_room(1);
    *end.places = static_cast<std::int32_t>(place);
    *end.values = value;
    count_ += condition ? 1 : 0;
  }

  /// Adds `factor` times the entries at `positions` of a matrix.
  void add(const CsrView& matrix, Range positions, double factor) {
    make_room(positions.size()).copy(matrix, positions, factor);
    count_ += positions.size();
  }

  /// Calls visit(place, sum) for each sum that is not zero, in the order of their first terms, and
  /// clears them.
  template <class Visit>
  void drain(const Visit& visit) {
    settle();
    const Index size = count_;
    count_ = settled_ = 0;
    const Terms row = list_.terms();
    sums_.take(row, size);
    for (Index k = 0; k < size; ++k) {
      if (row.values[k] != 0) {
        visit(Index{row.places[k]}, row.values[k]);
      }
    }
  }

private:
  /// Returns the end of the list.
  Terms make_room(Index more) {
    if (!list_.has_room_for(count_ + more)) [[unlikely]] {
      settle_or_grow(more);
    }
    return list_.terms().from(count_);
  }

  [[gnu::noinline]] void settle_or_grow(Index more) {
    if (count_ - settled_ > Terms::most_listed) {
      settle();
    }
    list_.with_room_for(count_ + more);
  }

  /// Adds the listed terms to the sums, and keeps only the places that they are the first at.
  void settle() {
    const Terms rest = list_.terms().from(settled_);
    settled_ += sums_.add(rest, count_ - settled_, rest.places);
    count_ = settled_;
  }

  /// Most rows have only a few terms.
  DenseSums<Terms::batch / 2> sums_;
  TermStorage list_;
  /// The length of the list, and of its first part, whose terms have been added already.
  Index count_ = 0;
  Index settled_ = 0;
};

}  // namespace thalweg::detail::cpu
