// The SpMV kernels of the symmetric hybrid format. For each encoding, a sweep multiplies x by one
// row group and by its transpose.
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "base/simd.hpp"
#include "cpu/hybrid_layout.hpp"
#include "cpu/step_work.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {

/// One row group's part of the shared arrays, and the vector work to interleave with its sweep.
template <class T>
struct RowGroupData {
  const T* values;
  const std::int32_t* wide;
  const std::uint16_t* narrow;
  /// The vector work of a fused CG step, or null in a plain SpMV.
  StepWork<T>* beside;
  Index rows_per_turn;
};

/// The destination of a sweep's terms when the thread owns every row that the sweep touches.
template <class T>
struct AllRows {
  T* y;

  T* at(Index row) const { return y + row; }
  static Range clip(Range rows) { return rows; }
  static bool covers(Range /*rows*/) { return true; }
  /// Returns this destination with its rows counted from `origin`.
  AllRows from(Index origin) const { return {y + origin}; }
};

/// The destination of a sweep's terms when some belong to other threads' rows. Those land in
/// `spill` and are discarded, which avoids a branch.
template <class T>
struct OwnedRows {
  static constexpr int spill_size = 128;

  T* y;
  Range owned;
  T* spill;

  T* at(Index row) const {
    const bool inside =
        static_cast<std::uint64_t>(row - owned.first) < static_cast<std::uint64_t>(owned.size());
    T* const places[] = {spill + (row & (spill_size / 2 - 1)), y + row};
    return places[inside];
  }
  Range clip(Range rows) const {
    return {std::max(rows.first, owned.first), std::min(rows.end, owned.end)};
  }
  bool covers(Range rows) const { return owned.first <= rows.first && rows.end <= owned.end; }
  OwnedRows from(Index origin) const {
    return {y + origin, {owned.first - origin, owned.end - origin}, spill};
  }
};

/// Sets y = diagonal x on the owned rows of a row group. The sweeps below add to it.
template <class T, class Target>
void start_rows(const RowGroup& row_group, const T* diagonal, const T* x, Target target) {
  const Range rows = target.clip(row_group.rows);
  THALWEG_INDEPENDENT
  for (Index i = rows.first; i < rows.end; ++i) {
    target.y[i] = diagonal[i] * x[i];
  }
}

/// Sweeps the rows `part` of a row group in DIA form. It includes the work of start_rows().
template <class T, class Target>
void sweep_diagonals(const RowGroup& row_group, Range part, RowGroupData<T> data, const T* diagonal,
                     const T* x, Target target) {
  constexpr int lanes = tuning::cache_line / sizeof(T);
  constexpr int half = lanes / 2;
  using Half = Pack<T, half>;
  const Index top = row_group.rows.first;
  const Index height = row_group.rows.size();
  const int count = row_group.count;
  const Index farthest = count > 0 ? data.wide[0] : 0;
  T* const y = target.y;

  // The rows themselves are multiplied a cache line at a time, while the next row group is fetched.
  const Range rows = target.clip(part);
  const T* upcoming = data.values + count * (height + part.first - top);
  for (Index i = rows.first; i < rows.end; i += lanes) {
    if (data.beside == nullptr) {
      prefetch(diagonal + i, tuning::prefetch_distance);
      prefetch(x + i, tuning::prefetch_distance);
      prefetch(y + i, tuning::prefetch_distance);
    }
    // So far back, the vectors may have left the second-level cache again.
    prefetch_near(x + i - farthest, tuning::prefetch_distance / 4);
    prefetch_near(y + i - farthest, tuning::prefetch_distance / 4);
    auto first = Half::at(diagonal + i) * Half::at(x + i);
    auto second = Half::at(diagonal + i + half) * Half::at(x + i + half);
    for (int k = 0; k < count; ++k, upcoming += lanes) {
      prefetch(upcoming, 0);
      const T* const entries = data.values + k * height + (i - top);
      const T* const operands = x + i - data.wide[k];
      first += Half::at(entries) * Half::at(operands);
      second += Half::at(entries + half) * Half::at(operands + half);
    }
    Half::at(y + i) = first;
    Half::at(y + i + half) = second;
  }

  // The transpose is applied from cache, a whole diagonal at a time so that no load overlaps a
  // recent store.
  for (int k = 0; k < count; ++k) {
    const Index distance = data.wide[k];
    const Range columns = target.clip({part.first - distance, part.end - distance});
    const T* const entries = data.values + k * height;
    THALWEG_INDEPENDENT
    for (Index j = columns.first; j < columns.end; ++j) {
      y[j] += entries[j + distance - top] * x[j + distance];
    }
  }
}

/// Sweeps a row group in BSR form. A row of three is loaded as four, and the last lane is ignored.
/// The item after it always exists: blocks lie left of the diagonal, and the values have one to
/// spare.
template <int Size, class T, class Target>
void sweep_blocks(const RowGroup& row_group, RowGroupData<T> data, const T* x, Target target) {
  using Row = Pack<T, Size == 3 ? 4 : Size>;
  using Pair = Pack<T, 2>;
  const T* entries = data.values;
  const std::int32_t* index = data.wide;
  for (Index top = row_group.rows.first; top < row_group.rows.end; top += Size) {
    T own[Size];
    T sums[Size] = {};
    std::copy_n(x + top, Size, own);
    for (int r = 1; r < Size; ++r) {
      for (int c = 0; c < r; ++c, ++entries) {
        sums[r] += *entries * own[c];
        sums[c] += *entries * own[r];
      }
    }

    typename Row::Items products[Size] = {};
    prefetch(index, tuning::prefetch_distance / 4);
    const std::int32_t* const end = index + 1 + *index;
    for (++index; index != end; ++index, entries += Size * Size) {
      prefetch(entries, tuning::prefetch_distance);
      if constexpr (Size * Size * sizeof(T) > tuning::cache_line) {
        prefetch(entries, tuning::prefetch_distance + tuning::cache_line);
      }
      const typename Row::Items other = Row::at(x + *index);
      typename Row::Items transposed = Row::at(entries) * own[0];
      products[0] += Row::at(entries) * other;
      for (int r = 1; r < Size; ++r) {
        transposed += Row::at(entries + r * Size) * own[r];
        products[r] += Row::at(entries + r * Size) * other;
      }
      T* const y = target.at(*index);
      Pair::at(y) += typename Pair::Items{transposed[0], transposed[1]};
      if constexpr (Size == 3) {
        y[2] += transposed[2];
      }
    }

    T* const y = target.at(top);
    for (int r = 0; r < Size; ++r) {
      for (int c = 0; c < Size; ++c) {
        sums[r] += products[r][c];
      }
      y[r] += sums[r];
    }
  }
}

/// Adds a row's transposed entries to y, and returns its own sum. `x` and `target` count from the
/// row group's first column.
template <class T, class Column, class Length, class Target>
T sweep_row(const T* entries, const Column* columns, Length length, T own, const T* x,
            Target target) {
  using Pair = typename Pack<T, 2>::Items;
  Pair sums{};
  Index k = 0;
  for (; k + 2 <= length; k += 2) {
    const Index first = columns[k];
    const Index second = columns[k + 1];
    const Pair values = Pack<T, 2>::at(entries + k);
    sums += values * Pair{x[first], x[second]};
    const Pair updated = Pair{*target.at(first), *target.at(second)} + values * own;
    *target.at(first) = updated[0];
    *target.at(second) = updated[1];
  }
  T sum = sums[0] + sums[1];
  if (k < length) {
    sum += entries[k] * x[columns[k]];
    *target.at(columns[k]) += entries[k] * own;
  }
  return sum;
}

/// Calls body(length) with a constant, if the length is short, so that its loops can be unrolled.
template <class Body>
void if_short(Index length, const Body& body) {
  [&]<Index... Less>(std::integer_sequence<Index, Less...>) {
    ((length == Less + 1 ? body(std::integral_constant<Index, Less + 1>()) : void()), ...);
  }(std::make_integer_sequence<Index, tuning::longest_unrolled_row>());
}

/// Sweeps a row group in CSR form. `columns` points past the list of lengths (for 32-bit columns)
/// or past the row order (for 16-bit columns).
template <class T, class Column, class Target>
void sweep_rows(const RowGroup& row_group, RowGroupData<T> data, const Column* columns,
                const T* diagonal, const T* x, Target whole_target) {
  const T* entries = data.values;
  const std::uint16_t* order = data.narrow;
  Target target = whole_target.from(row_group.first_column);
  target.y = opaque(target.y);
  x = opaque(x + row_group.first_column);
  diagonal += row_group.first_column;
  const Index top = row_group.rows.first - row_group.first_column;
  const Index next_top = top + row_group.rows.size();
  Index fetched = 0;
  for (Index group = 0; group < row_group.count; ++group) {
    const Index length = data.wide[2 * group];
    const std::uint16_t* const end = order + data.wide[2 * group + 1];
    // The next row group's vectors are fetched at the pace at which this one's rows are used.
    for (; fetched < end - data.narrow; fetched += tuning::cache_line / sizeof(T)) {
      prefetch(x + next_top, fetched * sizeof(T));
      prefetch(target.y + next_top, fetched * sizeof(T));
      prefetch(diagonal + next_top, fetched * sizeof(T));
    }
    if constexpr (std::is_same_v<Target, AllRows<T>> && sizeof(Column) == 2) {
      if_short(length, [&](auto known) {
        for (; order != end; ++order, entries += known, columns += known) {
          const Index row = top + *order;
          prefetch(columns, tuning::prefetch_distance / 2);
          for (std::size_t byte = 0; byte < known * sizeof(T); byte += tuning::cache_line) {
            prefetch(entries, tuning::prefetch_distance + byte);
          }
          target.y[row] += sweep_row(entries, columns, known, x[row], x, target);
        }
      });
    }
    for (; order != end; ++order) {
      const Index row = top + *order;
      prefetch(columns, tuning::prefetch_distance / 2);
      prefetch(entries, tuning::prefetch_distance);
      prefetch(entries, tuning::prefetch_distance + tuning::cache_line);
      // Even in a row group at the edge of a thread's range, few rows straddle it.
      const Range touched{columns[0], row + 1};
      if (target.covers(touched)) {
        target.y[row] += sweep_row(entries, columns, length, x[row], x, AllRows<T>{target.y});
      } else if (target.clip(touched).size() > 0) {
        *target.at(row) += sweep_row(entries, columns, length, x[row], x, target);
      }
      entries += length;
      columns += length;
    }
  }
}

/// Sets the row group's owned rows of y, and adds its transposed entries to earlier owned rows.
template <class T, class Target>
void sweep_row_group(const RowGroup& row_group, RowGroupData<T> data, const T* diagonal, const T* x,
                     Target target) {
  if (row_group.encoding == Encoding::diagonals) {
    const Range all = row_group.rows;
    for (Index first = all.first; first < all.end; first += data.rows_per_turn) {
      const Index end = std::min(first + data.rows_per_turn, all.end);
      sweep_diagonals(row_group, {first, end}, data, diagonal, x, target);
      if (data.beside != nullptr) {
        data.beside->keep_up(end - all.first);
      }
    }
    return;
  }
  start_rows(row_group, diagonal, x, target);
  if (row_group.encoding == Encoding::blocks_of_3) {
    sweep_blocks<3>(row_group, data, x, target);
  } else if (row_group.encoding == Encoding::blocks_of_2) {
    sweep_blocks<2>(row_group, data, x, target);
  } else if (row_group.encoding == Encoding::narrow_rows) {
    sweep_rows(row_group, data, data.narrow + (row_group.size.narrow - row_group.size.values),
               diagonal, x, target);
  } else {
    sweep_rows(row_group, data, data.wide + (row_group.size.wide - row_group.size.values), diagonal,
               x, target);
  }
}

}  // namespace thalweg::detail::cpu
