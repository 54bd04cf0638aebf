#include "cpu/outlier_entries.hpp"

#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "base/scratch_vector.hpp"
#include "base/simd.hpp"
#include "base/threads.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail::cpu {

namespace {

/// Whether some entries of these rows lie left of `column`, and all those in a few rows or columns.
bool has_few_lines_left_of(const DiagonalBlock& pattern, Range rows, Index column) {
  const Index few = rows.size() / 8;
  Index far_rows = 0;
  std::vector<Index> columns;
  for (Index i = rows.first; i < rows.end && std::min(far_rows, std::ssize(columns)) <= few; ++i) {
    const Range row = pattern.row(i);
    const Index end = pattern.skip_to(row, column);
    far_rows += end > row.first ? 1 : 0;
    for (Index k = row.first; k < end && std::ssize(columns) <= few; ++k) {
      if (std::ranges::find(columns, pattern.column(k)) == columns.end()) {
        columns.push_back(pattern.column(k));
      }
    }
  }
  return far_rows > 0 && std::min(far_rows, std::ssize(columns)) <= few;
}

bool has_few_entries_left_of(const DiagonalBlock& pattern, Range rows, Index column) {
  Index far_entries = 0;
  Index entries = 0;
  for (Index i = rows.first; i < rows.end; ++i) {
    const Range row = pattern.row(i);
    const Index end = pattern.skip_to(row, column);
    entries += pattern.search({end, row.end}, i) - row.first;
    far_entries += end - row.first;
  }
  return far_entries > 0 && tuning::entries_per_outlier * far_entries <= entries;
}

/// Returns how far left of the diagonal these rows begin, as the median of a sample.
Index usual_bandwidth(const DiagonalBlock& pattern, Range rows) {
  std::array<Index, 15> bandwidths{};
  for (Index k = 0; k < std::ssize(bandwidths); ++k) {
    const Index i = rows.first + rows.size() * k / std::ssize(bandwidths);
    const Range row = pattern.row(i);
    bandwidths[k] = row.size() > 0 ? std::max<Index>(i - pattern.column(row.first), 0) : 0;
  }
  std::ranges::sort(bandwidths);
  return bandwidths[bandwidths.size() / 2];
}

}  // namespace

Index find_near_column(const DiagonalBlock& pattern, Range rows) {
  // Both candidates are multiples of every block size.
  const Index in_16_bits = (rows.end - std::numeric_limits<std::uint16_t>::max() + 5) / 6 * 6;
  if (pattern.rows() >= tuning::rows_for_tall_row_groups) {
    const Index usual = (rows.first - 2 * usual_bandwidth(pattern, rows) - rows.size()) / 6 * 6;
    if (usual > std::max<Index>(in_16_bits, 0) && has_few_lines_left_of(pattern, rows, usual)) {
      return usual;
    }
  }
  const bool narrows = in_16_bits > 0 && (has_few_entries_left_of(pattern, rows, in_16_bits) ||
                                          has_few_lines_left_of(pattern, rows, in_16_bits));
  return narrows ? in_16_bits : 0;
}

OutlierEntries::OutlierEntries(const DiagonalBlock& pattern, int height,
                               std::span<const Index> near_columns, int threads)
    : starts_(near_columns.size() + 1) {
  if (std::ranges::count(near_columns, 0) == std::ssize(near_columns)) {
    return;
  }
  std::vector<ScratchVector<std::int32_t>> far_rows(threads);
  for_each_part(threads, [&](int part) {
    const Range groups = share(std::ssize(near_columns), part, threads);
    ScratchVector<std::int32_t> found;
    for (Index group = groups.first; group < groups.end; ++group) {
      for (Index i = group * height; i < std::min((group + 1) * height, pattern.rows()); ++i) {
        if (const Range row = pattern.row(i);
            row.size() > 0 && pattern.column(row.first) < near_columns[group]) {
          found.push_back(static_cast<std::int32_t>(i));
        }
      }
    }
    far_rows[part] = std::move(found);
  });
  const auto for_each_outlier = [&](const auto& visit) {
    for (const Index i : far_rows | std::views::join) {
      const Range row = pattern.row(i);
      const Index near_column = near_columns[i / height];
      for (Index k = row.first; k < row.end && pattern.column(k) < near_column; ++k) {
        visit(i, pattern.column(k));
        visit(pattern.column(k), i);
      }
    }
  };
  ScratchVector<Index> next(pattern.rows());
  for_each_outlier([&](Index i, Index /*j*/) { ++next[i]; });
  std::vector<std::int32_t> group_rows(height);
  for (Index group = 0; group < std::ssize(near_columns); ++group) {
    Index count = 0;
    for (Index i = group * height; i < std::min((group + 1) * height, pattern.rows()); ++i) {
      group_rows[count] = static_cast<std::int32_t>(i);
      count += next[i] > 0 ? 1 : 0;
    }
    // Short rows go in the order of their lengths, which makes the loop over a row predictable.
    const std::span own(group_rows.data(), count);
    constexpr Index long_row = 6;
    for (Index length = 1; length <= long_row; ++length) {
      for (const std::int32_t i : own) {
        if (std::min(next[i], long_row) == length) {
          rows_.push_back(i);
        }
      }
    }
    starts_[group + 1] = std::ssize(rows_);
  }
  for (const Index i : rows_) {
    const Index length = std::exchange(next[i], offsets_.back());
    offsets_.push_back(offsets_.back() + length);
  }
  columns_.resize(offsets_.back());
  for_each_outlier([&](Index i, Index j) { columns_[next[i]++] = static_cast<std::int32_t>(j); });
}

std::span<const std::int32_t> OutlierEntries::columns_in(Index row_group) const {
  return {columns_.begin() + offsets_[starts_[row_group]],
          columns_.begin() + offsets_[starts_[row_group + 1]]};
}

template <class T>
void OutlierEntries::fill(const Csr<T>& sorted, T* values, int threads) const {
  for_each_index(std::ssize(rows_), team_or_one(size(), threads), [&](Index row) {
    for (Index k = offsets_[row]; k < offsets_[row + 1]; ++k) {
      const auto [j, i] = std::minmax(rows_[row], columns_[k]);
      values[k] = entry_at<DiagonalBlock>(sorted, i, j);
    }
  });
}

template <class T>
void OutlierEntries::add_products(Index row_group, const T* values, const T* x, T* y) const {
  const std::int32_t* const columns = columns_.data();
  for (Index row = starts_[row_group]; row < starts_[row_group + 1]; ++row) {
    const Index end = offsets_[row + 1];
    Index k = offsets_[row];
    T sum = 0;
    // A long row needs several sums, or each addition would wait for the last.
    if (constexpr int lanes = 4; end - k > 2 * lanes) {
      T sums[lanes] = {};
      for (; k + lanes <= end; k += lanes) {
        for (int lane = 0; lane < lanes; ++lane) {
          sums[lane] += values[k + lane] * x[columns[k + lane]];
        }
      }
      sum = fold_lanes<lanes>(sums);
    }
    for (; k < end; ++k) {
      sum += values[k] * x[columns[k]];
    }
    y[rows_[row]] += sum;
  }
}

template void OutlierEntries::fill(const Csr<float>&, float*, int) const;
template void OutlierEntries::fill(const Csr<double>&, double*, int) const;
template void OutlierEntries::add_products(Index, const float*, const float*, float*) const;
template void OutlierEntries::add_products(Index, const double*, const double*, double*) const;

}  // namespace thalweg::detail::cpu
