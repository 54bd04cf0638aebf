#include "cpu/hybrid_layout.hpp"

#include <algorithm>
#include <bit>
#include <limits>
#include <span>

#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {
namespace {

/// The choice is made for doubles, so that one pattern has one layout.
Index bytes_of(const Extents& size) { return 8 * size.values + 4 * size.wide + 2 * size.narrow; }

/// Finds the best encoding for one row group after another, reusing its scratch space.
class HybridAnalyser {
public:
  HybridAnalyser(const DiagonalBlock& whole, int height)
      : whole_(whole), pattern_(whole), height_(height) {}

  RowGroup choose(Range rows) {
    const Index near_column = find_near_column(whole_, rows);
    pattern_.move_to(rows, near_column);
    RowGroup row_group = encode(rows);
    row_group.near_column = near_column;
    return row_group;
  }

  /// Padding adds to y too, so for diagonals the targets come from the encoding.
  std::vector<int> targets_of(const RowGroup& row_group) {
    std::vector<int> targets;
    const Index own = row_group.rows.first / height_;
    marked_by_.resize(std::max<std::size_t>(own, marked_by_.size()), -1);
    const auto mark = [&](Index column) {
      const auto target = static_cast<std::uint32_t>(column) / static_cast<std::uint32_t>(height_);
      if (target < own && marked_by_[target] != own) {
        marked_by_[target] = own;
        targets.push_back(static_cast<int>(target));
      }
    };
    if (row_group.encoding == Encoding::diagonals) {
      for (const Index distance : distances_) {
        mark(row_group.rows.first - distance);
        mark(row_group.rows.end - 1 - distance);
      }
    } else {
      for (Index i = row_group.rows.first; i < row_group.rows.end; ++i) {
        const Range row = pattern_.row(i);
        for (Index k = row.first; k < row.end && pattern_.column(k) < row_group.rows.first; ++k) {
          mark(pattern_.column(k));
        }
      }
    }
    return targets;
  }

private:
  RowGroup encode(Range rows) {
    RowGroup best = as_rows(rows);
    if (best.size.values == 0) {
      return best;
    }
    // Diagonals and blocks run on whole vector registers, and so win when they are nearly as small.
    Index budget = bytes_of(best.size) + bytes_of(best.size) / 8;
    const Index entries = best.size.values;
    try_diagonals(rows, budget, best);
    for (const int block_size : {3, 2}) {
      // Blocks hold every entry and some indices, so they often need not even be counted.
      if (8 * entries + 4 * entries / (Index{block_size} * block_size) < budget) {
        try_blocks(rows, block_size, budget, best);
      }
    }
    return best;
  }

  RowGroup as_rows(Range rows) {
    RowGroup row_group{.rows = rows, .first_column = rows.first};
    Index occupied_rows = 0;
    // Short lengths are noted as bits, and the others in a list.
    std::uint64_t short_lengths = 0;
    scratch_.clear();
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern_.row(i);
      if (row.size() > 0) {
        ++occupied_rows;
        row_group.size.values += row.size();
        row_group.first_column = std::min(row_group.first_column, pattern_.column(row.first));
        if (row.size() < std::numeric_limits<std::uint64_t>::digits) {
          short_lengths |= std::uint64_t{1} << static_cast<unsigned>(row.size());
        } else if (std::ranges::find(scratch_, row.size()) == scratch_.end()) {
          scratch_.push_back(static_cast<std::int32_t>(row.size()));
        }
      }
    }
    row_group.count = std::popcount(short_lengths) + static_cast<int>(scratch_.size());
    const bool narrow =
        rows.end - row_group.first_column <= std::numeric_limits<std::uint16_t>::max();
    row_group.encoding = narrow ? Encoding::narrow_rows : Encoding::wide_rows;
    row_group.size.wide = Index{2} * row_group.count + (narrow ? 0 : row_group.size.values);
    row_group.size.narrow = occupied_rows + (narrow ? row_group.size.values : 0);
    return row_group;
  }

  void try_diagonals(Range rows, Index& budget, RowGroup& best) {
    const Index limit = budget / (8 * rows.size());
    find_diagonals(pattern_, rows, limit + 1, distances_);
    const Index count = std::ssize(distances_);
    // The kernel has no bounds checks, so no diagonal may run off the left edge.
    if (count > limit || rows.size() != height_ || distances_.front() > rows.first) {
      return;
    }
    best = {.rows = rows,
            .encoding = Encoding::diagonals,
            .count = static_cast<int>(count),
            .size = {.values = count * rows.size(), .wide = count}};
    budget = bytes_of(best.size);
  }

  void try_blocks(Range rows, int block_size, Index& budget, RowGroup& best) {
    if (rows.size() % block_size != 0) {
      return;
    }
    Extents size;
    for (Index i = rows.first; i < rows.end; i += block_size) {
      find_blocks(pattern_, i, block_size, scratch_);
      size.values +=
          (std::ssize(scratch_) * block_size * block_size) + (block_size * (block_size - 1) / 2);
      size.wide += 1 + std::ssize(scratch_);
      // Blocks that take half as much again as their rows' share are not going to fit.
      const Index done = std::max(i + block_size - rows.first, rows.size() / 8);
      if (bytes_of(size) >= budget || 2 * bytes_of(size) * rows.size() > 3 * budget * done) {
        return;
      }
    }
    best = {.rows = rows,
            .encoding = block_size == 3 ? Encoding::blocks_of_3 : Encoding::blocks_of_2,
            .size = size};
    budget = bytes_of(size);
  }

  const DiagonalBlock& whole_;
  /// The pattern of the current row group, without its outliers.
  NearPattern pattern_;
  int height_;
  std::vector<std::int32_t> distances_;
  std::vector<std::int32_t> scratch_;
  std::vector<Index> marked_by_;
};

/// Whether a row with as many entries as there are distances has exactly those.
bool has_distances(const NearPattern& pattern, Index i, std::span<const std::int32_t> distances) {
  Index differences = 0;
  for (Index k = pattern.row(i).first; const Index distance : distances) {
    differences |= pattern.column(k++) + distance - i;
  }
  return differences == 0;
}

}  // namespace

void find_diagonals(const NearPattern& pattern, Range rows, Index most,
                    std::vector<std::int32_t>& distances) {
  distances.clear();
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = pattern.row(i);
    if (row.size() == std::ssize(distances) && has_distances(pattern, i, distances)) {
      continue;
    }
    // The row's own distances descend too, so it costs one walk along the list.
    auto place = distances.begin();
    for (Index k = row.first; k < row.end; ++k) {
      const auto distance = static_cast<std::int32_t>(i - pattern.column(k));
      while (place != distances.end() && *place > distance) {
        ++place;
      }
      if (place == distances.end() || *place != distance) {
        place = distances.insert(place, distance);
        if (std::ssize(distances) == most) {
          return;
        }
      }
    }
  }
}

void find_blocks(const NearPattern& pattern, Index row, int block_size,
                 std::vector<std::int32_t>& first_columns) {
  first_columns.clear();
  for (Index i = row; i < row + block_size; ++i) {
    const Range entries = pattern.row(i);
    const auto merged = std::ssize(first_columns);
    Index known = 0;
    Index covered_to = 0;
    for (Index k = entries.first; k < entries.end && pattern.column(k) < row; ++k) {
      const Index column = pattern.column(k);
      if (column < covered_to) {
        continue;
      }
      const Index first = column - (block_size == 3 ? column % 3 : column % 2);
      covered_to = first + block_size;
      while (known < merged && first_columns[known] < first) {
        ++known;
      }
      if (known == merged || first_columns[known] != first) {
        first_columns.push_back(static_cast<std::int32_t>(first));
      }
    }
    std::inplace_merge(first_columns.begin(), first_columns.begin() + merged, first_columns.end());
  }
}

HybridLayout analyse_hybrid(const DiagonalBlock& pattern, int threads) {
  HybridLayout layout;
  layout.rows = pattern.rows();
  const int height = layout.rows < tuning::rows_for_tall_row_groups ? tuning::short_row_group
                                                                    : tuning::tall_row_group;
  layout.group_height = height;
  const Index count = (layout.rows + height - 1) / height;
  layout.row_groups.resize(count);
  layout.targets.resize(count);

  ChunkQueue queue(count, threads);
  for_each_part(threads, [&](int part) {
    HybridAnalyser analyser(pattern, height);
    queue.drain(part, [&](Range own) {
      for (Index p = own.first; p < own.end; ++p) {
        layout.row_groups[p] = analyser.choose(layout.rows_of(p));
        layout.targets[p] = analyser.targets_of(layout.row_groups[p]);
      }
    });
  });

  std::vector<Index> near_columns;
  for (RowGroup& row_group : layout.row_groups) {
    near_columns.push_back(row_group.near_column);
    row_group.start = layout.size;
    layout.size.values += row_group.size.values;
    layout.size.wide += row_group.size.wide;
    layout.size.narrow += row_group.size.narrow;
  }
  layout.outliers = OutlierEntries(pattern, height, near_columns, threads);
  return layout;
}

}  // namespace thalweg::detail::cpu
