// Runs passes over vectors on a team of threads.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "base/buffer.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "common/contract.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {

/// `Lanes` running sums for each total. An item's offset in its range decides its lane, which fixes
/// the order of the additions.
template <int Lanes, class Totals>
struct RunningSums {
  alignas(tuning::cache_line) double lanes[Totals::count][Lanes] = {};

  template <class Pass>
  void add(Range range, const Pass& pass) {
    const auto add_items = [&](Index first, Index count) {
      THALWEG_INDEPENDENT
      for (Index lane = 0; lane < count; ++lane) {
        const Totals terms = pass(first + lane);
        for (int k = 0; k < Totals::count; ++k) {
          lanes[k][lane] += terms.value[k];
        }
      }
    };
    Index i = range.first;
    for (; i + Lanes <= range.end; i += Lanes) {
      add_items(i, Lanes);
    }
    add_items(i, range.end - i);
  }

  /// Copies the sums. Plain assignment would move half a register at a time, and stall the loads
  /// that follow.
  void take(const RunningSums& other) {
    using Line = Pack<double, Lanes>;
    for (int k = 0; k < Totals::count; ++k) {
      Line::at(lanes[k]) = Line::at(other.lanes[k]);
    }
  }

  Totals fold() && {
    Totals totals{};
    for (int k = 0; k < Totals::count; ++k) {
      totals.value[k] = fold_lanes<Lanes>(lanes[k]);
    }
    return totals;
  }
};

/// Adds up what `pass` returns over `range`, in an order that depends on the range alone.
template <class Pass>
auto sum_over(Range range, const Pass& pass) {
  RunningSums<tuning::reduction_lanes, decltype(pass(Index{}))> sums;
  sums.add(range, pass);
  return std::move(sums).fold();
}

/// Adds up what `pass` returns over `rows`, for each of `width` columns. Sum k of column c goes to
/// sums[k * width + c].
template <class Pass>
void sum_columns(Range rows, Index width, Pass pass, double* sums) {
  using Totals = decltype(pass(Index{}, Index{}));
  std::fill_n(sums, Totals::count * width, 0.0);
  for (Index i = rows.first; i < rows.end; ++i) {
    THALWEG_INDEPENDENT
    for (Index c = 0; c < width; ++c) {
      const Totals terms = pass(i, c);
      for (int k = 0; k < Totals::count; ++k) {
        sums[k * width + c] += terms.value[k];
      }
    }
  }
}

/// The map and reduce operations of the back-end contract. A reduction adds up fixed chunks in
/// order, so its result does not depend on the number of threads.
class VectorTeam {
public:
  /// Reductions over up to `size` items allocate nothing.
  VectorTeam(Index size, int threads)
      : size_(size), threads_(threads), partial_sums_(chunks(size) * max_sums) {}

  int threads() const { return threads_; }

  template <class Pass>
  void map(Index size, Pass pass) const {
    load_scalars(pass);
    for_each_share(chunks(size), threads_for(size), [&](Range own) {
      run_simd([&] {
        // A local copy, so that the compiler sees that the stores cannot change it.
        const Pass local = pass;
        const Index end = std::min(own.end * chunk, size);
        THALWEG_INDEPENDENT
        for (Index i = own.first * chunk; i < end; ++i) {
          local(i);
        }
      });
    });
  }

  template <class Pass, class Finish>
  void reduce(Index size, Pass pass, const Finish& finish) {
    using Totals = decltype(pass(Index{}));
    load_scalars(pass);
    const Index count = chunks(size);
    partial_sums_.resize(std::max<std::size_t>(partial_sums_.size(), count * Totals::count));
    double* const partial = partial_sums_.data();

    for_each_share(count, threads_for(size), [&](Range own) {
      run_simd([&] {
        const Pass local = pass;
        for (Index c = own.first; c < own.end; ++c) {
          const Totals sums = sum_over({c * chunk, std::min((c + 1) * chunk, size)}, local);
          std::copy_n(sums.value, Totals::count, partial + c * Totals::count);
        }
      });
    });

    Totals totals{};
    for (Index c = 0; c < count; ++c) {
      for (int k = 0; k < Totals::count; ++k) {
        totals.value[k] += partial[c * Totals::count + k];
      }
    }
    finish(totals);
  }

  void reserve_columns(Index width) { partial_sums_.resize(chunks(size_) * max_sums * width); }

  template <class Pass>
  void map_columns(Index rows, Index width, const Pass& pass) const {
    for_each_share(rows, threads_for(rows), [&](Range own) {
      run_simd([&] {
        const Pass local = pass;
        for (Index i = own.first; i < own.end; ++i) {
          THALWEG_INDEPENDENT
          for (Index c = 0; c < width; ++c) {
            local(i, c);
          }
        }
      });
    });
  }

  template <class Pass, class Finish>
  void reduce_columns(Index rows, Index width, const Pass& pass, const Finish& finish) {
    using Totals = decltype(pass(Index{}, Index{}));
    const auto sums_of = [&](Index number) {
      return partial_sums_.data() + number * Totals::count * width;
    };
    for_each_share(chunks(rows), threads_for(rows), [&](Range own) {
      run_simd([&] {
        for (Index number = own.first; number < own.end; ++number) {
          sum_columns({number * chunk, std::min((number + 1) * chunk, rows)}, width, pass,
                      sums_of(number));
        }
      });
    });
    for (Index c = 0; c < width; ++c) {
      Totals totals{};
      for (Index number = 0; number < chunks(rows); ++number) {
        for (int k = 0; k < Totals::count; ++k) {
          totals.value[k] += sums_of(number)[k * width + c];
        }
      }
      finish(c, totals);
    }
  }

private:
  static constexpr Index chunk = tuning::reduction_chunk;

  static Index chunks(Index size) { return (size + chunk - 1) / chunk; }

  /// Uses the whole team or one thread, since OpenMP ends and restarts threads when a team changes
  /// size.
  int threads_for(Index size) const { return size > chunk ? threads_ : 1; }

  Index size_;
  int threads_;
  std::vector<double> partial_sums_;
};

/// Prefetches some items of a vector into the second-level cache.
template <class T>
void prefetch_items(const T* vector, Range items) {
  for (Index i = items.first; i < items.end; i += tuning::cache_line / sizeof(T)) {
    prefetch(vector, i * sizeof(T));
  }
}

/// Prefetches what an update of these rows reads, but for x and y.
template <class T>
void prefetch_operands(const RowUpdate& update, Range rows) {
  for (const void* const operand : {update.b, update.inverse_diagonal}) {
    if (operand != nullptr) {
      prefetch_items(static_cast<const T*>(operand), rows);
    }
  }
}

/// Applies an update to some rows of a product, whose items begin at `sums`.
template <class T>
void update_rows(const RowUpdate& update, const T* x, Range rows, const T* sums) {
  update.specialise([&](const RowUpdate known) {
    const Index count = rows.size();
    THALWEG_INDEPENDENT
    for (Index k = 0; k < count; ++k) {
      known.store(x, rows.first + k, rows.first + k, sums[k]);
    }
  });
}

/// Returns a copy of `items`, rounded to float.
template <class T>
Buffer<float> rounded_copy(const Buffer<T>& items, int threads) {
  Buffer<float> copy(items.size());
  for_each_index(items.size(), threads, [&](Index i) { copy[i] = static_cast<float>(items[i]); });
  return copy;
}

}  // namespace thalweg::detail::cpu
