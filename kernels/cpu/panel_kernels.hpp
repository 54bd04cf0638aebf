// The product of one panel with x, and of its transpose, for each encoding.
#pragma once

#include <algorithm>
#include <cstdint>

#include "cpu/panel_layout.hpp"
#include "cpu/simd.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {

/// One panel's part of the shared arrays.
template <class T>
struct PanelData {
  const T* values;
  const std::int32_t* wide;
  const std::uint16_t* narrow;
};

/// Where a sweep's terms go when every row that it touches is the thread's own.
template <class T>
struct AllRows {
  T* y;

  T* at(Index row) const { return y + row; }
  static Range clip(Range rows) { return rows; }
};

/// Where they go otherwise. Terms for others' rows land in `spill`, which avoids a branch.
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
};

/// y = diagonal x, on the owned rows of a panel. The sweeps below add to it.
template <class T, class Target>
void start_rows(const Panel& panel, const T* diagonal, const T* x, Target target) {
  const Range rows = target.clip(panel.rows);
  THALWEG_INDEPENDENT
  for (Index i = rows.first; i < rows.end; ++i) {
    target.y[i] = diagonal[i] * x[i];
  }
}

/// Includes the work of start_rows.
template <class T, class Target>
void sweep_diagonals(const Panel& panel, PanelData<T> data, const T* diagonal, const T* x,
                     Target target) {
  constexpr int lanes = tuning::cache_line / sizeof(T);
  const Index top = panel.rows.first;
  const Index height = panel.rows.size();
  const int count = panel.count;
  T* const y = target.y;

  // The rows themselves, a cache line at a time, while the next panel is fetched.
  const Range rows = target.clip(panel.rows);
  const T* upcoming = data.values + count * height;
  for (Index i = rows.first; i < rows.end; i += lanes) {
    prefetch(diagonal + i, tuning::prefetch_distance);
    prefetch(x + i, tuning::prefetch_distance);
    prefetch(y + i, tuning::prefetch_distance);
    T sums[lanes];
    THALWEG_INDEPENDENT
    for (int lane = 0; lane < lanes; ++lane) {
      sums[lane] = diagonal[i + lane] * x[i + lane];
    }
    for (int k = 0; k < count; ++k, upcoming += lanes) {
      prefetch(upcoming, 0);
      const T* const entries = data.values + k * height + (i - top);
      const T* const operands = x + i - data.wide[k];
      THALWEG_INDEPENDENT
      for (int lane = 0; lane < lanes; ++lane) {
        sums[lane] += entries[lane] * operands[lane];
      }
    }
    std::copy_n(sums, lanes, y + i);
  }

  // The transpose, from cache, a whole diagonal at a time so that no load overlaps a recent store.
  for (int k = 0; k < count; ++k) {
    const Index distance = data.wide[k];
    const Range columns = target.clip({top - distance, top + height - distance});
    const T* const entries = data.values + k * height;
    THALWEG_INDEPENDENT
    for (Index j = columns.first; j < columns.end; ++j) {
      y[j] += entries[j + distance - top] * x[j + distance];
    }
  }
}

template <int Size, class T, class Target>
void sweep_blocks(const Panel& panel, PanelData<T> data, const T* x, Target target) {
  const T* entries = data.values;
  const std::int32_t* index = data.wide;
  for (Index top = panel.rows.first; top < panel.rows.end; top += Size) {
    T own[Size];
    T sums[Size] = {};
    std::copy_n(x + top, Size, own);
    for (int r = 1; r < Size; ++r) {
      for (int c = 0; c < r; ++c, ++entries) {
        sums[r] += *entries * own[c];
        sums[c] += *entries * own[r];
      }
    }

    prefetch(index, tuning::prefetch_distance / 4);
    const std::int32_t* const end = index + 1 + *index;
    for (++index; index != end; ++index, entries += Size * Size) {
      prefetch(entries, tuning::prefetch_distance);
      if constexpr (Size * Size * sizeof(T) > tuning::cache_line) {
        prefetch(entries, tuning::prefetch_distance + tuning::cache_line);
      }
      const T* const other = x + *index;
      T transposed[Size];
      for (int c = 0; c < Size; ++c) {
        transposed[c] = entries[c] * own[0];
        for (int r = 1; r < Size; ++r) {
          transposed[c] += entries[r * Size + c] * own[r];
        }
      }
      for (int r = 0; r < Size; ++r) {
        T term = entries[r * Size] * other[0];
        for (int c = 1; c < Size; ++c) {
          term += entries[r * Size + c] * other[c];
        }
        sums[r] += term;
      }
      T* const y = target.at(*index);
      for (int c = 0; c < Size; ++c) {
        y[c] += transposed[c];
      }
    }

    T* const y = target.at(top);
    for (int r = 0; r < Size; ++r) {
      y[r] += sums[r];
    }
  }
}

/// `columns` points past the groups (for 32-bit columns) or the row order (for 16-bit ones).
template <class T, class Column, class Target>
void sweep_rows(const Panel& panel, PanelData<T> data, const Column* columns, const T* x,
                Target target) {
  const T* entries = data.values;
  const std::uint16_t* order = data.narrow;
  const Index left = panel.first_column;
  const Index top = panel.rows.first;
  for (Index group = 0; group < panel.count; ++group) {
    const Index length = data.wide[2 * group];
    for (int remaining = data.wide[2 * group + 1]; remaining > 0; --remaining) {
      const Index row = top + *order++;
      const T own = x[row];
      const auto use_entry = [&](Index k, T& sum) {
        const Index column = left + columns[k];
        const T entry = entries[k];
        sum += entry * x[column];
        *target.at(column) += entry * own;
      };

      prefetch(columns, tuning::prefetch_distance / 2);
      prefetch(entries, tuning::prefetch_distance);
      T even = 0;
      T odd = 0;
      Index k = 0;
      for (; k + 4 <= length; k += 4) {
        prefetch(entries + k + 4, tuning::prefetch_distance);
        use_entry(k, even);
        use_entry(k + 1, odd);
        use_entry(k + 2, even);
        use_entry(k + 3, odd);
      }
      if ((length & 2) != 0) {
        use_entry(k, even);
        use_entry(k + 1, odd);
      }
      if ((length & 1) != 0) {
        use_entry(length - 1, even);
      }
      *target.at(row) += even + odd;
      entries += length;
      columns += length;
    }
  }
}

/// Sets the panel's owned rows of y, and adds its transposed entries to earlier owned rows.
template <class T, class Target>
void sweep_panel(const Panel& panel, PanelData<T> data, const T* diagonal, const T* x,
                 Target target) {
  if (panel.encoding == Encoding::diagonals) {
    sweep_diagonals(panel, data, diagonal, x, target);
    return;
  }
  start_rows(panel, diagonal, x, target);
  if (panel.encoding == Encoding::blocks_of_3) {
    sweep_blocks<3>(panel, data, x, target);
  } else if (panel.encoding == Encoding::blocks_of_2) {
    sweep_blocks<2>(panel, data, x, target);
  } else if (panel.encoding == Encoding::narrow_rows) {
    sweep_rows(panel, data, data.narrow + (panel.size.narrow - panel.size.values), x, target);
  } else {
    sweep_rows(panel, data, data.wide + (panel.size.wide - panel.size.values), x, target);
  }
}

}  // namespace thalweg::detail::cpu
