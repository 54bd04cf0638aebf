// What the CPU's rectangular operators share: A v and A'u in one pass over the matrix.
//
// The rows are cut into bands of consecutive rows, which depend on the matrix alone. Each band
// accumulates its own part of A'u, and the parts are then added in order, so the result does not
// depend on the number of threads.
#pragma once

#include <algorithm>
#include <bit>
#include <ranges>
#include <vector>

#include "base/buffer.hpp"
#include "cpu/operators.hpp"

namespace thalweg::detail::cpu {

/// Returns the first row that starts at or after this entry.
template <class T>
Index first_row_from(const Csr<T>& csr, Index entry) {
  return *std::ranges::partition_point(std::views::iota(Index{0}, csr.rows + 1), [&](Index i) {
    return csr.row_offsets[i] - csr.base < entry;
  });
}

/// Turns the products of a band's rows into their items of u.
template <class T>
class RowUpdater {
public:
  RowUpdater(const Sweep<T>& sweep, Index columns)
      : sweep_(sweep), offset_(sweep.intercept && sweep.v != nullptr ? sweep.v[columns] : 0) {}

  /// Updates u[i] from the row's product with v. Returns the row's weight in A'u.
  T operator()(Index i, T product) {
    const T factor = sweep_.scale != nullptr ? sweep_.scale[i] : 1;
    const T kept = sweep_.keep != 0 ? static_cast<T>(sweep_.keep * sweep_.u[i]) : 0;
    const T updated = factor * (product + offset_) + kept;
    sweep_.u[i] = updated;
    totals.value[0] += static_cast<double>(updated) * updated;
    totals.value[1] += factor * updated;
    return factor * updated;
  }

  /// The band's part of u'u, and the sum of the weights that were returned.
  Sums<2> totals{};

private:
  Sweep<T> sweep_;
  T offset_;
};

template <class T>
class BandedRows : public RectangularOperator<T> {
public:
  void sweep(const Sweep<T>& sweep, double* u_u) final {
    for_each_index(std::ssize(bands_), threads_, [&](Index k) {
      Band& band = bands_[k];
      RowUpdater<T> update(sweep, columns_);
      sweep_band(band, sweep.v, update);
      band.totals = update.totals;
    });
    for_each_share(columns_, threads_, [&](Range own) {
      std::fill(sweep.z + own.first, sweep.z + own.end, T{0});
      for (const Band& band : bands_) {
        const Index end = std::min(own.end, band.columns.end);
        for (Index j = std::max(own.first, band.columns.first); j < end; ++j) {
          sweep.z[j] += band.part[(j - band.columns.first) * stride_];
        }
      }
    });
    Sums<2> totals{};
    for (const Band& band : bands_) {
      totals = totals + band.totals;
    }
    *u_u = totals.value[0];
    if (sweep.intercept) {
      sweep.z[columns_] = static_cast<T>(totals.value[1]);
    }
  }

  std::vector<double> column_squares(const T* scale) final {
    std::vector<std::vector<double>> parts(bands_.size());
    for_each_index(std::ssize(bands_), threads_, [&](Index k) {
      parts[k].resize(bands_[k].columns.size());
      add_squares(bands_[k], scale, parts[k].data());
    });
    std::vector<double> squares(columns_);
    for (std::size_t k = 0; k < bands_.size(); ++k) {
      const auto first = squares.begin() + bands_[k].columns.first;
      std::transform(parts[k].begin(), parts[k].end(), first, first, std::plus());
    }
    return squares;
  }

protected:
  struct Band {
    Range rows;
    /// The columns that the band's rows touch.
    Range columns;
    /// The band's part of A'u, in every `stride`th item.
    Buffer<T> part{};
    Sums<2> totals{};
  };

  BandedRows(int threads, Index columns, Index stride)
      : threads_(threads), columns_(columns), stride_(stride) {}

  /// Returns the most bands that `work` is worth if each costs `overhead`. The count is a power of
  /// two, so that threads can share the bands evenly.
  static Index band_count(Index work, Index overhead) {
    const Index affordable = work / std::max(overhead, tuning::work_per_thread / 2);
    return static_cast<Index>(std::bit_floor(
        static_cast<std::size_t>(std::clamp<Index>(affordable, 1, tuning::max_row_bands))));
  }

  void add_band(Range rows, Range columns) {
    bands_.push_back({rows, columns, Buffer<T>(columns.size() * stride_)});
  }

  /// Updates the band's rows of u, and sets its part of A'u. A null v stands for zeros.
  virtual void sweep_band(const Band& band, const T* v, RowUpdater<T>& update) const = 0;
  virtual void add_squares(const Band& band, const T* scale, double* squares) const = 0;

private:
  int threads_;
  Index columns_;
  Index stride_;
  std::vector<Band> bands_;
};

/// Whether a full Csr with 32-bit columns is so scattered that, by a sample, its products would
/// often miss the cache. make_cache_blocked_csr() copies its entries into a layout that does not.
template <class T>
bool suits_cache_blocking(const Csr<T>& csr);
template <class T>
std::unique_ptr<RectangularOperator<T>> make_cache_blocked_csr(const Csr<T>& csr, int threads);

}  // namespace thalweg::detail::cpu
