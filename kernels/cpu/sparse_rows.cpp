// A sparse rectangular matrix in CSR form.
//
// A band keeps each item of its part of A'u beside that of v. So a row scatters into the very cache
// lines that it has just gathered from, and the transpose costs no further misses.
#include "cpu/banded_rows.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"

namespace thalweg::detail::cpu {
namespace {

template <class T>
class SparseRows final : public BandedRows<T> {
  using typename BandedRows<T>::Band;

public:
  /// `rows` must be a full Csr with 32-bit columns.
  SparseRows(const Matrix<T>& rows, int threads)
      : BandedRows<T>(threads, rows.columns(), 2),
        owner_(rows),
        csr_(std::get<Csr<T>>(rows.form())),
        pattern_(csr_),
        columns_(static_cast<const std::int32_t*>(csr_.column_indices.data())) {
    const Index entries = std::ssize(csr_.values);
    const Index most = this->band_count(entries, 1);
    std::vector<Extent> extents(most);
    for_each_index(most, threads, [&](Index k) {
      extents[k] = extent_of({row_at(entries * k / most),
                              k + 1 < most ? row_at(entries * (k + 1) / most) : csr_.rows});
    });
    // Neighbours are joined while clearing and adding up their parts would cost too much.
    while (extents.size() > 2 && tuning::entries_per_band_column * total_width(extents) > entries) {
      for (std::size_t k = 0; k < extents.size() / 2; ++k) {
        extents[k] = joined(extents[2 * k], extents[2 * k + 1]);
      }
      extents.resize(extents.size() / 2);
    }
    for (const Extent& extent : extents) {
      this->add_band(extent.rows, extent.columns.size() > 0 ? extent.columns : Range{});
    }
  }

private:
  /// The prefetch distance, in entries.
  static constexpr Index look_ahead = 28;

  struct Extent {
    Range rows;
    Range columns;
  };

  Index row_at(Index entry) const { return first_row_from(csr_, entry); }

  Extent extent_of(Range rows) const {
    std::int32_t least = std::numeric_limits<std::int32_t>::max();
    std::int32_t most = -1;
    const Index end = csr_.row_offsets[rows.end] - csr_.base;
    run_simd([&] {
      for (Index k = csr_.row_offsets[rows.first] - csr_.base; k < end; ++k) {
        least = std::min(least, columns_[k] - csr_.base);
        most = std::max(most, columns_[k] - csr_.base);
      }
    });
    return {rows, {least, Index{most} + 1}};
  }

  static Extent joined(const Extent& a, const Extent& b) {
    return {{a.rows.first, b.rows.end},
            {std::min(a.columns.first, b.columns.first), std::max(a.columns.end, b.columns.end)}};
  }

  static Index total_width(const std::vector<Extent>& extents) {
    Index total = 0;
    for (const Extent& extent : extents) {
      total += std::max<Index>(extent.columns.size(), 0);
    }
    return total;
  }

  void sweep_band(const Band& band, const T* v, RowUpdater<T>& updater) const override {
    T* const pairs = band.part.data();
    for (Index j = 0; j < band.columns.size(); ++j) {
      pairs[2 * j] = 0;
      pairs[2 * j + 1] = v != nullptr ? v[band.columns.first + j] : 0;
    }
    // Prefetching reads indices ahead, which the band's last rows must not do.
    const Index end = csr_.row_offsets[band.rows.end] - csr_.base;
    const Index middle =
        std::clamp(row_at(end - look_ahead + 1) - 1, band.rows.first, band.rows.end);
    // The pointer is offset so that a stored column index addresses its pair directly.
    T* const origin = opaque(pairs - 2 * (band.columns.first + csr_.base));
    sweep_rows<true>({band.rows.first, middle}, origin, updater);
    sweep_rows<false>({middle, band.rows.end}, origin, updater);
  }

  template <bool Prefetches>
  void sweep_rows(Range rows, T* pairs, RowUpdater<T>& updater) const {
    // Local copies, so that the compiler sees that the stores cannot change them.
    RowUpdater<T> update = updater;
    const T* const values = csr_.values.data();
    const std::int32_t* const columns = columns_;
    const CsrPattern pattern = pattern_;
    for (Index i = rows.first; i < rows.end; ++i) {
      const Range row = pattern.row(i);
      T product = 0;
      for (Index k = row.first; k < row.end; ++k) {
        product += values[k] * pairs[2 * Index{columns[k]} + 1];
      }
      const T weight = update(i, product);
      for (Index k = row.first; k < row.end; ++k) {
        if constexpr (Prefetches) {
          prefetch_near(pairs + 2 * Index{columns[k + look_ahead]}, 0);
        }
        pairs[2 * Index{columns[k]}] += values[k] * weight;
      }
    }
    updater = update;
  }

  void add_squares(const Band& band, const T* scale, double* squares) const override {
    const Index first = band.columns.first + csr_.base;
    for (Index i = band.rows.first; i < band.rows.end; ++i) {
      const double factor = scale != nullptr ? scale[i] : 1;
      const Range row = pattern_.row(i);
      for (Index k = row.first; k < row.end; ++k) {
        const double scaled = factor * csr_.values[k];
        squares[columns_[k] - first] += scaled * scaled;
      }
    }
  }

  Matrix<T> owner_;
  Csr<T> csr_;
  CsrPattern pattern_;
  const std::int32_t* columns_;
};

}  // namespace

template <class T>
std::unique_ptr<RectangularOperator<T>> make_sparse_rows(const Matrix<T>& matrix, int threads) {
  const auto* const csr = std::get_if<Csr<T>>(&matrix.form());
  const bool is_ready =
      csr != nullptr && !csr->column_indices.wide() && csr->triangle == Triangle::full;
  const Matrix<T> rows = is_ready ? matrix : gather_sorted_rows(matrix, Part::whole, threads);
  if (const auto& form = std::get<Csr<T>>(rows.form()); suits_cache_blocking(form)) {
    return make_cache_blocked_csr(form, threads);
  }
  return std::make_unique<SparseRows<T>>(rows, threads);
}

template std::unique_ptr<RectangularOperator<float>> make_sparse_rows(const Matrix<float>&, int);
template std::unique_ptr<RectangularOperator<double>> make_sparse_rows(const Matrix<double>&, int);

}  // namespace thalweg::detail::cpu
