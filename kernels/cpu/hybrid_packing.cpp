#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "base/simd.hpp"
#include "cpu/hybrid_layout.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T>
class HybridPacker {
public:
  HybridPacker(const Csr<T>& sorted, HybridArrays<T> arrays)
      : pattern_(DiagonalBlock(sorted)), source_(sorted.values.data()), arrays_(arrays) {}

  void pack(const RowGroup& row_group) {
    pattern_.move_to(row_group.rows, row_group.near_column);
    for (Index i = row_group.rows.first; i < row_group.rows.end; ++i) {
      prefetch(source_ + pattern_.row(i).first, 0);
      prefetch(source_ + pattern_.row(i).end, 0);
    }
    values_ = arrays_.values + row_group.start.values;
    wide_ = arrays_.wide + row_group.start.wide;
    narrow_ = arrays_.narrow + row_group.start.narrow;
    std::fill_n(values_, row_group.size.values, T{0});
    switch (row_group.encoding) {
      case Encoding::diagonals:
        pack_diagonals(row_group);
        break;
      case Encoding::blocks_of_2:
        pack_blocks(row_group, 2);
        break;
      case Encoding::blocks_of_3:
        pack_blocks(row_group, 3);
        break;
      case Encoding::narrow_rows:
        pack_row_order(row_group);
        pack_rows(row_group, narrow_);
        break;
      case Encoding::wide_rows:
        pack_row_order(row_group);
        pack_rows(row_group, wide_);
        break;
    }
  }

private:
  void pack_diagonals(const RowGroup& row_group) {
    find_diagonals(pattern_, row_group.rows, row_group.count, found_);
    std::ranges::copy(found_, wide_);
    for (Index i = row_group.rows.first; i < row_group.rows.end; ++i) {
      const Range row = pattern_.row(i);
      const bool is_full = row.size() == row_group.count;
      for (Index k = row.first, diagonal = 0; k < row.end; ++k, ++diagonal) {
        while (!is_full && found_[diagonal] != i - pattern_.column(k)) {
          ++diagonal;
        }
        values_[diagonal * row_group.rows.size() + (i - row_group.rows.first)] = source_[k];
      }
    }
  }

  void pack_blocks(const RowGroup& row_group, int size) {
    for (Index top = row_group.rows.first; top < row_group.rows.end; top += size) {
      find_blocks(pattern_, top, size, found_);
      *wide_++ = static_cast<std::int32_t>(found_.size());
      wide_ = std::ranges::copy(found_, wide_).out;
      T* const corner = values_;
      T* const blocks = corner + size * (size - 1) / 2;
      for (Index r = 0; r < size; ++r) {
        const Range row = pattern_.row(top + r);
        Index block = 0;
        for (Index k = row.first; k < row.end; ++k) {
          const Index column = pattern_.column(k);
          if (column >= top) {
            corner[r * (r - 1) / 2 + (column - top)] = source_[k];
            continue;
          }
          while (found_[block] + size <= column) {
            ++block;
          }
          blocks[(block * size + r) * size + (column - found_[block])] = source_[k];
        }
      }
      values_ = blocks + std::ssize(found_) * size * size;
    }
  }

  void pack_row_order(const RowGroup& row_group) {
    // A counting sort by length deals with all but the long rows.
    constexpr Index long_row = 63;
    std::array<Index, long_row + 2> next{};
    unsorted_.clear();
    for (Index i = row_group.rows.first; i < row_group.rows.end; ++i) {
      if (const Index length = pattern_.row(i).size(); length > 0) {
        unsorted_.emplace_back(length, i);
        ++next[std::min(length, long_row) + 1];
      }
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    by_length_.resize(unsorted_.size());
    for (const auto& row : unsorted_) {
      by_length_[next[std::min(row.first, long_row)]++] = row;
    }
    std::sort(by_length_.begin() + next[long_row - 1], by_length_.end());
    Index group_length = 0;
    for (const auto& [length, row] : by_length_) {
      if (length != group_length) {
        group_length = length;
        *wide_++ = static_cast<std::int32_t>(length);
        *wide_++ = 0;
      }
      ++wide_[-1];
      *narrow_++ = static_cast<std::uint16_t>(row - row_group.rows.first);
    }
  }

  template <class Column>
  void pack_rows(const RowGroup& row_group, Column* columns) {
    for (const auto& [length, row] : by_length_) {
      const Index first = pattern_.row(row).first;
      for (Index k = first; k < first + length; ++k) {
        *columns++ = static_cast<Column>(pattern_.column(k) - row_group.first_column);
        *values_++ = source_[k];
      }
    }
  }

  NearPattern pattern_;
  const T* source_;
  HybridArrays<T> arrays_;
  // Where the current row group's next items go.
  T* values_ = nullptr;
  std::int32_t* wide_ = nullptr;
  std::uint16_t* narrow_ = nullptr;
  std::vector<std::int32_t> found_;
  /// The length and the number of each row that has entries.
  std::vector<std::pair<Index, Index>> unsorted_;
  std::vector<std::pair<Index, Index>> by_length_;
};

}  // namespace

template <class T>
void pack_hybrid(const Csr<T>& sorted, const HybridLayout& layout, HybridArrays<T> arrays,
                 int threads) {
  for_each_chunk(std::ssize(layout.row_groups), threads, [&](Range own) {
    HybridPacker<T> packer(sorted, arrays);
    for (Index p = own.first; p < own.end; ++p) {
      packer.pack(layout.row_groups[p]);
    }
  });
}

template void pack_hybrid(const Csr<float>&, const HybridLayout&, HybridArrays<float>, int);
template void pack_hybrid(const Csr<double>&, const HybridLayout&, HybridArrays<double>, int);

}  // namespace thalweg::detail::cpu
