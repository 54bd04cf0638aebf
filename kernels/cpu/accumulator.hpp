// The CPU's sparse accumulator, in which a row of a matrix is summed.
#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "base/simd.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail::cpu {

/// The terms of a row are first only listed, and then added into a dense array of sums in a few
/// flat loops. Those have no branch that depends on the data. They also load their indices a batch
/// ahead, since a processor that guards against speculative store bypass makes every load wait for
/// the addresses of all stores before it.
class Accumulator {
public:
  /// The place after the last takes the terms that fill up a batch.
  explicit Accumulator(Index size)
      : filler_(static_cast<std::int32_t>(size)), sums_(Buffer<double>::zeroed(size + 1)) {}

  void add(Index place, double value) {
    reserve(1);
    places_[count_] = static_cast<std::int32_t>(place);
    terms_[count_++] = value;
  }

  /// Adds `factor` times the entries at `positions` of a matrix.
  void add(const CsrView& matrix, Range positions, double factor) {
    list_rows(matrix, 1, &positions, &factor, positions.size());
  }

  /// Adds several such rows, which have `entries` in all.
  void add_rows(const CsrView& matrix, std::span<const Range> rows, const double* factors,
                Index entries) {
    if (entries <= most_listed) {
      list_rows(matrix, std::ssize(rows), rows.data(), factors, entries);
      return;
    }
    for (const Range row : rows) {
      add(matrix, row, *factors++);
    }
  }

  /// The sums in the order of their first terms. One that has passed through zero is listed again,
  /// with the value 0.
  struct Row {
    Index size;
    const std::int32_t* places;
    const double* sums;
  };

  /// Clears the accumulator. The result is valid until the next term is added.
  Row take() {
    reserve(0);
    settle();
    const Index size = count_;
    count_ = settled_ = 0;
    fetch_sums(size);
    return {size, places_.data(), terms_.data()};
  }

  /// Calls visit(place, sum) for each sum that is not zero, and clears them.
  template <class Visit>
  void drain(const Visit& visit) {
    const Row row = take();
    for (Index k = 0; k < row.size; ++k) {
      if (row.sums[k] != 0) {
        visit(Index{row.places[k]}, row.sums[k]);
      }
    }
  }

private:
  static constexpr int batch = 8;
  /// A longer list is added up before it grows any further.
  static constexpr Index most_listed = 8192;

  void list_rows(const CsrView& matrix, Index count, const Range* rows, const double* factors,
                 Index entries) {
    using Places = Pack<std::int32_t, batch>;
    using Terms = Pack<double>;
    reserve(entries);
    const std::int32_t* const indices = matrix.indices;
    const double* const values = matrix.values;
    const Index last_whole = matrix.entries - batch;
    std::int32_t* places = places_.data() + count_;
    double* terms = terms_.data() + count_;
    for (Index r = 0; r < count; ++r) {
      const Range row = rows[r];
      const double factor = factors[r];
      // Whole batches are copied. The next row overwrites what goes past the end of this one.
      for (Index k = 0; k < row.size() && row.end <= last_whole; k += batch) {
        Places::at(places + k) = Places::at(indices + row.first + k);
        for (int part = 0; part < batch; part += Terms::count) {
          Terms::at(terms + k + part) = factor * Terms::at(values + row.first + k + part);
        }
      }
      for (Index k = 0; k < row.size() && row.end > last_whole; ++k) {
        places[k] = indices[row.first + k];
        terms[k] = factor * values[row.first + k];
      }
      places += row.size();
      terms += row.size();
    }
    count_ += entries;
  }

  void reserve(Index more) {
    if (count_ + more + batch > capacity_) {
      make_room(more + batch);
    }
  }

  [[gnu::noinline]] void make_room(Index more) {
    if (count_ - settled_ > most_listed) {
      settle();
    }
    if (2 * (count_ + more) > capacity_) {
      capacity_ = 2 * (count_ + more);
      places_.resize(capacity_);
      terms_.resize(capacity_);
    }
  }

  /// Adds the listed terms to the sums, and keeps only the places that they are the first at.
  void settle() {
    add_terms();
    count_ = settled_ = keep_first_terms();
  }

  /// Calls visit(k, place) for each term from `begin` up to `count`, and for the fillers after
  /// them.
  template <class Visit>
  void for_each_term(Index begin, Index count, const Visit& visit) {
    std::int32_t* const places = places_.data();
    std::fill_n(places + count, batch, filler_);
    for (Index first = begin; first < count; first += batch) {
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

  /// Replaces each term by the sum that it was added to.
  void add_terms() {
    for_each_term(settled_, count_,
                  [sums = sums_.data(), terms = terms_.data()](Index k, Index place) {
                    const double before = sums[place];
                    sums[place] = before + terms[k];
                    terms[k] = before;
                  });
  }

  /// Closes up the places of the terms that were added to a zero, and returns their number.
  Index keep_first_terms() {
    std::int32_t* const places = places_.data();
    double* const terms = terms_.data();
    std::fill_n(terms + count_, batch, 1.0);
    Index size = settled_;
    for (Index first = settled_; first < count_; first += batch / 2) {
      std::int32_t loaded[batch / 2];
      Index is_first[batch / 2];
#pragma GCC unroll 8
      for (int k = 0; k < batch / 2; ++k) {
        loaded[k] = in_register(places[first + k]);
        is_first[k] = in_register(Index{std::bit_cast<std::int64_t>(terms[first + k]) == 0});
      }
#pragma GCC unroll 8
      for (int k = 0; k < batch / 2; ++k) {
        places[size] = loaded[k];
        size += is_first[k];
      }
    }
    return size;
  }

  void fetch_sums(Index size) {
    for_each_term(0, size, [sums = sums_.data(), terms = terms_.data()](Index k, Index place) {
      terms[k] = sums[place];
      sums[place] = 0;
    });
  }

  std::int32_t filler_;
  Buffer<double> sums_;
  std::vector<std::int32_t> places_;
  std::vector<double> terms_;
  /// The length of the list, and of its first part, whose terms have been added already.
  Index count_ = 0;
  Index settled_ = 0;
  Index capacity_ = 0;
};

}  // namespace thalweg::detail::cpu
