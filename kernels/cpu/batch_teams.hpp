// The CPU's two kinds of team for batched solves: SIMD across members, and SIMD within one.
#pragma once

#include "base/buffer.hpp"
#include "base/simd.hpp"
#include "base/simd_transpose.hpp"
#include "common/team.hpp"
#include "cpu/batches.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {

template <class T, int Bytes, bool IsWithin>
struct PackedTeam {
  using Lanes = Pack<T, Bytes / sizeof(T)>;
  using Item [[gnu::vector_size(Bytes)]] = T;
  static constexpr int block = 256 / Bytes;

  template <class Phase>
  static void perform(const Phase& phase) {
    if constexpr (Bytes == 32) {
      run_packed(phase);
    } else {
      run_widest(phase);
    }
  }

  static auto& item(T* vector, Index k) { return Lanes::at(vector + k * Lanes::count); }
  static Item item(const T* vector, Index k) { return Lanes::at(vector + k * Lanes::count); }
  static bool is_leader() { return true; }
  static void prefetch(const T* address) {
    cpu::prefetch(address, 0);
    // GCC drops a call to a function that does nothing but prefetch.
    asm volatile("");
  }

  static T multiply_add(T a, T b, T c) { return std::fma(a, b, c); }
  template <class Items>
  static Items multiply_add(Items a, Items b, Items c) {
    Items sum{};
    for (int l = 0; l < Lanes::count; ++l) {
      sum[l] = std::fma(a[l], b[l], c[l]);
    }
    return sum;
  }

  template <class Body>
  static void each(int count, const Body& body) {
    THALWEG_INDEPENDENT
    for (int i = 0; i < count; ++i) {
      body(i);
    }
  }

  template <class Items>
  static auto maximum(int count, const Items& item) {
    decltype(item(0)) largest{};
    for (int i = 0; i < count; ++i) {
      const auto next = item(i);
      largest = next > largest ? next : largest;
    }
    return largest;
  }

  /// Two running sums hide the latency of an addition. The halves of one wide Item are those two,
  /// so both widths round alike.
  template <class Terms>
  static auto sum(int count, const Terms& terms) {
    decltype(terms(0)) even{};
    const auto add = [&](auto& total, int i) {
      const auto term = terms(i);
      total.first += term.first;
      total.second += term.second;
    };
    if constexpr (IsWithin && sizeof even.first == tuning::cache_line) {
      for (int i = 0; i < count; ++i) {
        add(even, i);
      }
      return even;
    } else {
      decltype(even) odd{};
      for (int i = 1; i < count; i += 2) {
        add(even, i - 1);
        add(odd, i);
      }
      if (count % 2 == 1) {
        add(even, count - 1);
      }
      return decltype(even){even.first + odd.first, even.second + odd.second};
    }
  }
};

/// A team with one member in each lane. Whatever the pattern, the products need no gather and no
/// sum across lanes.
template <class T, int Bytes>
struct Across : PackedTeam<T, Bytes, false> {
  using Packed = PackedTeam<T, Bytes, false>;
  using Scalar = typename Packed::Item;
  static constexpr int lanes = Packed::Lanes::count;
  /// With 64 bytes come twice as many registers.
  static constexpr int tile = Bytes / 16;
  static constexpr int padding = 1;
  static constexpr int width = 1;

  static auto& scalar(T* vector, Index i) { return Packed::item(vector, i); }
  static Scalar scalar(const T* vector, Index i) { return Packed::item(vector, i); }
  static T lane(Scalar numbers, int l) { return numbers[l]; }
  static Scalar fold(Scalar numbers) { return numbers; }

  static Scalar root(Scalar numbers) {
    Scalar roots{};
    for (int l = 0; l < lanes; ++l) {
      roots[l] = std::sqrt(numbers[l]);
    }
    return roots;
  }

  static void interleave(const T* const* sources, Index first, T* target) {
    Scalar lines[lanes];
    THALWEG_UNROLLED
    for (int l = 0; l < lanes; ++l) {
      prefetch_near(sources[l] + first, 4 * tuning::cache_line);
      lines[l] = Packed::item(sources[l] + first, 0);
    }
    transpose(lines);
    THALWEG_UNROLLED
    for (int k = 0; k < lanes; ++k) {
      Packed::item(target, k) = lines[k];
    }
  }

  template <class Value>
  static Scalar gather(const Value& value) {
    return [&]<int... Lane>(std::integer_sequence<int, Lane...>) {
      return Scalar{value(Lane)...};
    }(std::make_integer_sequence<int, lanes>{});
  }
};

/// A team whose lanes run along the vectors of one member, so that only one matrix must fit in
/// cache.
template <class T, int Bytes>
struct Within : PackedTeam<T, Bytes, true> {
  using Scalar = T;
  static constexpr int lanes = 1;
  static constexpr int width = Bytes / sizeof(T);
  static constexpr int padding = tuning::cache_line / sizeof(T);

  static T& scalar(T* vector, Index i) { return vector[i]; }
  static T scalar(const T* vector, Index i) { return vector[i]; }
  static T lane(T number, int /*l*/) { return number; }

  static T fold(typename PackedTeam<T, Bytes, true>::Item numbers) {
    T items[width];
    Pack<T, width>::at(items) = numbers;
    return fold_lanes<width>(items);
  }

  template <class Value>
  static T gather(const Value& value) {
    return value(0);
  }
};

/// Runs a batched solver on the share's members, with a team on each thread.
template <template <class, class> class Solver, class Team, class T>
void solve_by(const MemberJob<T>& job, BatchShare& share) {
  const MemberLayout layout(job.shape, Team::padding);
  // A member takes about so many passes. A run is long enough to hide the cost of dealing it out.
  const Index work = (job.shape.is_factorised ? 5 : 30) * layout.size + 1;
  const Index length = Team::lanes * (1 + 100 * tuning::work_per_thread / (Team::lanes * work));
  deal_out(share, length, work, [&] {
    return [&, memory = Buffer<T>(layout.size * Team::lanes)](Range members) {
      MemberJob<T> own = job;
      own.count = members.end;
      Solver<Team, T> solve(own, layout, memory.data());
      for (Index first = members.first; first < members.end; first += Team::lanes) {
        solve.run(first, [](const auto& phase) { Team::perform(phase); });
      }
    };
  });
}

/// Does what solve_members() does, for a job whose members are factorised.
template <class T>
void factorize_members(const MemberJob<T>& given, BatchShare& share);

}  // namespace thalweg::detail::cpu
