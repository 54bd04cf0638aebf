// Cache-blocked CSR, for a sparse rectangular matrix whose entries are scattered too widely for the
// cache.
//
// Each block of rows is cut by columns into cache blocks. It is swept twice, one cache block after
// another: first for A v, and then for A'u. A cache block touches so few items of the vectors that
// they stay in cache.
#include <numeric>

#include "cpu/banded_rows.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T>
class CacheBlockedCsr final : public BandedRows<T> {
  using typename BandedRows<T>::Band;

public:
  CacheBlockedCsr(const Csr<T>& csr, int threads)
      : BandedRows<T>(threads, csr.columns, 1),
        blocks_across_((csr.columns + tuning::cache_block_width - 1) / tuning::cache_block_width),
        values_(std::ssize(csr.values)),
        places_(std::ssize(csr.values)) {
    const Index entries = values_.size();
    const Index bands = std::max<Index>(
        2, this->band_count(entries, tuning::entries_per_band_column * csr.columns));
    for (Index k = 0; k < bands; ++k) {
      const Range rows{first_row_from(csr, entries * k / bands),
                       k + 1 < bands ? first_row_from(csr, entries * (k + 1) / bands) : csr.rows};
      this->add_band(rows, {0, csr.columns});
      const Index count =
          (rows.size() + tuning::cache_block_height - 1) / tuning::cache_block_height;
      for (Index j = 0; j < count; ++j) {
        blocks_.push_back(
            {{rows.first + rows.size() * j / count, rows.first + rows.size() * (j + 1) / count}});
      }
    }
    for_each_index(std::ssize(blocks_), threads, [&](Index k) { fill(blocks_[k], csr); });
    products_ = Buffer<T>(csr.rows);
  }

private:
  /// An entry's position within its cache block.
  struct Place {
    std::uint16_t row;
    std::uint16_t column;
  };

  struct Block {
    Range rows;
    /// Where each cache block's entries begin, and where the last one's end.
    std::vector<Index> starts{};
  };

  void fill(Block& block, const Csr<T>& csr) {
    const CsrPattern pattern(csr);
    const auto* const columns = static_cast<const std::int32_t*>(csr.column_indices.data());
    const auto column = [columns, base = csr.base](Index k) {
      return static_cast<std::uint32_t>(columns[k] - base);
    };
    constexpr std::uint32_t width = tuning::cache_block_width;
    const Range all{pattern.row(block.rows.first).first, pattern.row(block.rows.end - 1).end};
    block.starts.resize(blocks_across_ + 1);
    block.starts[0] = all.first;
    for (Index k = all.first; k < all.end; ++k) {
      ++block.starts[1 + column(k) / width];
    }
    std::partial_sum(block.starts.begin(), block.starts.end(), block.starts.begin());
    std::vector<Index> next = block.starts;
    for (Index i = block.rows.first; i < block.rows.end; ++i) {
      const Range row = pattern.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        const Index position = next[column(k) / width]++;
        values_[position] = csr.values[k];
        places_[position] = {static_cast<std::uint16_t>(i - block.rows.first),
                             static_cast<std::uint16_t>(column(k) % width)};
      }
    }
  }

  std::span<const Block> blocks_of(const Band& band) const {
    const auto from = [&](Index row) {
      return std::ranges::partition_point(
          blocks_, [=](const Block& block) { return block.rows.first < row; });
    };
    return {from(band.rows.first), from(band.rows.end)};
  }

  /// Calls visit(value, row within the block, the column's item of `vector`) for each entry.
  template <class Item, class Visit>
  void for_each_entry_of(const Block& block, Item* vector, Visit visit) const {
    constexpr Index line = tuning::cache_line / sizeof(T);
    const T* const values = values_.data();
    const Place* const places = places_.data();
    for (Index cache_block = 0; cache_block < blocks_across_; ++cache_block) {
      Item* const items = vector + cache_block * tuning::cache_block_width;
      const Index end = block.starts[cache_block + 1];
      Index k = block.starts[cache_block];
      for (std::size_t ahead = 0; k + line <= end; k += line, ahead += tuning::cache_line / 2) {
        prefetch(values + k, tuning::prefetch_distance);
        prefetch(places + k, tuning::prefetch_distance);
        // The next cache block's items arrive meanwhile.
        prefetch(items, (ahead % (tuning::cache_block_width * sizeof(Item))) +
                            tuning::cache_block_width * sizeof(Item));
        // Counted from 0, the loop unrolls with no tests left in it.
        const T* const some_values = values + k;
        const Place* const some_places = places + k;
        for (int j = 0; j < line; ++j) {
          visit(some_values[j], some_places[j].row, items[some_places[j].column]);
        }
      }
      for (; k < end; ++k) {
        visit(values[k], places[k].row, items[places[k].column]);
      }
    }
  }

  void sweep_band(const Band& band, const T* v, RowUpdater<T>& updater) const override {
    std::ranges::fill(band.part, T{0});
    // All of a band's blocks reuse the start of its part of `products_`, which so stays in cache.
    T* const u = products_.data() + band.rows.first;
    RowUpdater<T> update = updater;
    for (const Block& block : blocks_of(band)) {
      std::fill_n(u, block.rows.size(), T{0});
      if (v != nullptr) {
        for_each_entry_of(block, v, [u](T value, Index i, T item) { u[i] += value * item; });
      }
      for (Index i = 0; i < block.rows.size(); ++i) {
        u[i] = update(block.rows.first + i, u[i]);
      }
      for_each_entry_of(block, band.part.data(),
                        [u](T value, Index i, T& item) { item += value * u[i]; });
    }
    updater = update;
  }

  void add_squares(const Band& band, const T* scale, double* squares) const override {
    for (const Block& block : blocks_of(band)) {
      for_each_entry_of(block, squares, [&](double value, Index i, double& square) {
        const double scaled = scale != nullptr ? value * scale[block.rows.first + i] : value;
        square += scaled * scaled;
      });
    }
  }

  Index blocks_across_;
  Buffer<T> values_;
  Buffer<Place> places_;
  std::vector<Block> blocks_;
  Buffer<T> products_;
};

}  // namespace

template <class T>
bool suits_cache_blocking(const Csr<T>& csr) {
  constexpr Index lines = tuning::lines_of_nominal_cache;
  constexpr Index sample = 16 * lines;
  const Index entries = std::ssize(csr.values);
  // Blocking helps only if a block of rows comes back to each cache line of the vectors.
  if (entries < 2 * sample ||
      2 * entries / std::max<Index>(csr.rows / tuning::cache_block_height, 1) < csr.columns) {
    return false;
  }
  // Without blocking, a cache line holds items of both v and A'u.
  constexpr Index columns_per_line = tuning::cache_line / (2 * sizeof(T));
  const CsrPattern pattern(csr);
  std::vector<Index> cache(lines, -1);
  Index misses = 0;
  for (Index k = entries / 2; k < entries / 2 + sample; ++k) {
    const Index line = pattern.column(k) / columns_per_line;
    misses += std::exchange(cache[line % lines], line) != line ? 1 : 0;
  }
  return 3 * misses > sample;
}

template <class T>
std::unique_ptr<RectangularOperator<T>> make_cache_blocked_csr(const Csr<T>& csr, int threads) {
  return std::make_unique<CacheBlockedCsr<T>>(csr, threads);
}

template bool suits_cache_blocking(const Csr<float>&);
template bool suits_cache_blocking(const Csr<double>&);
template std::unique_ptr<RectangularOperator<float>> make_cache_blocked_csr(const Csr<float>&, int);
template std::unique_ptr<RectangularOperator<double>> make_cache_blocked_csr(const Csr<double>&,
                                                                             int);

}  // namespace thalweg::detail::cpu
