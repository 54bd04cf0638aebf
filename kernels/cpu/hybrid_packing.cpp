#include "cpu/hybrid_packing.hpp"

#include <algorithm>
#include <utility>

namespace thalweg::detail::cpu {
namespace {

template <class T>
class PanelPacker {
public:
  PanelPacker(const Csr<T>& sorted, PanelArrays<T> arrays)
      : whole_(sorted), pattern_(whole_, 0), source_(sorted.values.data()), arrays_(arrays) {}

  void pack(const Panel& panel) {
    pattern_ = {whole_, panel.near_column};
    values_ = arrays_.values + panel.start.values;
    wide_ = arrays_.wide + panel.start.wide;
    narrow_ = arrays_.narrow + panel.start.narrow;
    std::fill_n(values_, panel.size.values, T{0});
    switch (panel.encoding) {
      case Encoding::diagonals:
        pack_diagonals(panel);
        break;
      case Encoding::blocks_of_2:
        pack_blocks(panel, 2);
        break;
      case Encoding::blocks_of_3:
        pack_blocks(panel, 3);
        break;
      case Encoding::narrow_rows:
        pack_row_order(panel);
        pack_rows(panel, narrow_);
        break;
      case Encoding::wide_rows:
        pack_row_order(panel);
        pack_rows(panel, wide_);
        break;
    }
  }

private:
  void pack_diagonals(const Panel& panel) {
    find_diagonals(pattern_, panel.rows, panel.count, found_);
    std::ranges::copy(found_, wide_);
    for (Index i = panel.rows.first; i < panel.rows.end; ++i) {
      const Range row = pattern_.lower_part(i);
      Index diagonal = 0;
      for (Index k = row.first; k < row.end; ++k) {
        while (found_[diagonal] != i - pattern_.column(k)) {
          ++diagonal;
        }
        values_[diagonal * panel.rows.size() + (i - panel.rows.first)] = source_[k];
      }
    }
  }

  void pack_blocks(const Panel& panel, int size) {
    for (Index top = panel.rows.first; top < panel.rows.end; top += size) {
      find_blocks(pattern_, top, size, found_);
      *wide_++ = static_cast<std::int32_t>(found_.size());
      wide_ = std::ranges::copy(found_, wide_).out;
      T* const corner = values_;
      T* const blocks = corner + size * (size - 1) / 2;
      for (Index r = 0; r < size; ++r) {
        const Range row = pattern_.lower_part(top + r);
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

  void pack_row_order(const Panel& panel) {
    by_length_.clear();
    for (Index i = panel.rows.first; i < panel.rows.end; ++i) {
      if (const Index length = pattern_.lower_part(i).size(); length > 0) {
        by_length_.emplace_back(length, i);
      }
    }
    std::ranges::sort(by_length_);
    Index group_length = 0;
    for (const auto& [length, row] : by_length_) {
      if (length != group_length) {
        group_length = length;
        *wide_++ = static_cast<std::int32_t>(length);
        *wide_++ = 0;
      }
      ++wide_[-1];
      *narrow_++ = static_cast<std::uint16_t>(row - panel.rows.first);
    }
  }

  template <class Column>
  void pack_rows(const Panel& panel, Column* columns) {
    for (const auto& [length, row] : by_length_) {
      const Index first = pattern_.row(row).first;
      for (Index k = first; k < first + length; ++k) {
        *columns++ = static_cast<Column>(pattern_.column(k) - panel.first_column);
        *values_++ = source_[k];
      }
    }
  }

  CsrPattern whole_;
  NearPattern pattern_;
  const T* source_;
  PanelArrays<T> arrays_;
  // Where the current panel's next items go.
  T* values_ = nullptr;
  std::int32_t* wide_ = nullptr;
  std::uint16_t* narrow_ = nullptr;
  std::vector<std::int32_t> found_;
  std::vector<std::pair<Index, Index>> by_length_;
};

}  // namespace

template <class T>
void pack_panels(const Csr<T>& sorted, const PanelLayout& layout, PanelArrays<T> arrays,
                 int threads) {
  for_each_share(std::ssize(layout.panels), threads, [&](Range own) {
    PanelPacker<T> packer(sorted, arrays);
    for (Index p = own.first; p < own.end; ++p) {
      packer.pack(layout.panels[p]);
    }
  });
}

template void pack_panels(const Csr<float>&, const PanelLayout&, PanelArrays<float>, int);
template void pack_panels(const Csr<double>&, const PanelLayout&, PanelArrays<double>, int);

}  // namespace thalweg::detail::cpu
