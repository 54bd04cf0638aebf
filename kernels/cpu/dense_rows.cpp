// A dense rectangular matrix. A few rows are multiplied by v, and then added into A'u while they
// are still in the cache.
#include <array>

#include "cpu/banded_rows.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

/// `Count` lines of the matrix, `pitch` apart.
template <class T, int Count>
struct Lines {
  const T* first;
  Index pitch;

  const T* operator[](int k) const { return first + k * pitch; }
};

/// Sets products[k] = dotted[k]'x and adds the sum of weights[k] added[k] to y, in one loop.
///
/// One of the two comes from memory and the other from the cache. Done in turn, they would leave
/// the memory idle half of the time. `coming` is prefetched.
template <class T, int Count>
void dot_and_add(Lines<T, Count> dotted, const T* x, T* products, Lines<T, Count> added,
                 const T* weights, T* y, Lines<T, Count> coming, Index length) {
  using P = Pack<T>;
  typename P::Items sums[Count] = {};
  std::array<T, Count> factors{};
  std::copy_n(weights, Count, factors.begin());
  Index j = 0;
  for (; j + P::count <= length; j += P::count) {
    typename P::Items total = P::at(y + j);
    for (int k = 0; k < Count; ++k) {
      prefetch_near(coming[k] + j, 0);
      sums[k] += P::at(dotted[k] + j) * P::at(x + j);
      total += factors[k] * P::at(added[k] + j);
    }
    P::at(y + j) = total;
  }
  for (int k = 0; k < Count; ++k) {
    T lanes[P::count];
    P::at(lanes) = sums[k];
    products[k] = fold_lanes<P::count>(lanes);
    for (Index rest = j; rest < length; ++rest) {
      products[k] += dotted[k][rest] * x[rest];
      y[rest] += factors[k] * added[k][rest];
    }
  }
}

constexpr int lines_at_once = 4;

template <class T>
class DenseRows final : public BandedRows<T> {
  using typename BandedRows<T>::Band;

public:
  DenseRows(const Matrix<T>& matrix, int threads)
      : BandedRows<T>(threads, matrix.columns(), 1),
        owner_(matrix),
        dense_(std::get<Dense<T>>(matrix.form())),
        pitch_(line_pitch(dense_)),
        zeros_(dense_.columns) {
    const auto count = static_cast<int>(this->band_count(
        dense_.rows * dense_.columns, tuning::entries_per_band_column * dense_.columns));
    for (int k = 0; k < count; ++k) {
      this->add_band(share(dense_.rows, k, count), {0, dense_.columns});
    }
  }

  std::optional<DenseEntries> dense_entries() const override { return entries_of(dense_, false); }

private:
  void sweep_band(const Band& band, const T* v, RowUpdater<T>& update) const override {
    std::fill(band.part.begin(), band.part.end(), T{0});
    v = v != nullptr ? v : zeros_.data();
    const Index middle = band.rows.end - band.rows.size() % lines_at_once;
    run_simd([&] {
      if (dense_.layout == Layout::row_major) {
        sweep_rows<lines_at_once>({band.rows.first, middle}, v, update, band.part.data());
        sweep_rows<1>({middle, band.rows.end}, v, update, band.part.data());
      } else {
        sweep_columns(band.rows, v, update, band.part.data());
      }
    });
  }

  /// Each turn multiplies a group of rows, and adds the group before it. A group has a row from
  /// each of `Count` stretches, since a few long streams are what memory serves fastest.
  template <int Count>
  void sweep_rows(Range rows, const T* v, RowUpdater<T>& update, T* part) const {
    const Index stretch = rows.size() / Count;
    const auto lines = [&](Index turn, Index ahead) {
      const Index row = rows.first + std::clamp<Index>(turn, 0, stretch - 1);
      return Lines<T, Count>{dense_.values.data() + row * pitch_ + ahead, stretch * pitch_};
    };
    constexpr Index ahead = 512 / sizeof(T);
    T weights[Count] = {};
    for (Index turn = 0; turn <= stretch && stretch > 0; ++turn) {
      T products[Count];
      dot_and_add(lines(turn, 0), v, products, lines(turn - 1, 0), weights, part,
                  lines(turn, ahead), dense_.columns);
      for (int k = 0; k < Count && turn < stretch; ++k) {
        weights[k] = update(rows.first + k * stretch + turn, products[k]);
      }
    }
  }

  /// Each turn multiplies a block of rows, and adds the block before it. The last block reaches
  /// back over rows that are done, which get no weight.
  void sweep_columns(Range rows, const T* v, RowUpdater<T>& update, T* part) const {
    constexpr Index tallest = 1024;
    const Index fitting =
        tuning::cached_block_bytes / Index{sizeof(T)} / std::max<Index>(dense_.columns, 1);
    const Index height = std::min(rows.size(), std::clamp<Index>(fitting / 32 * 32, 32, tallest));
    T products[tallest];
    T weights[tallest] = {};
    Index last_top = rows.first;
    for (Index done = rows.first; done < rows.end + height && height > 0; done += height) {
      const Index top = std::min(done, rows.end - height);
      std::fill_n(products, height, T{0});
      const auto take = [&]<int Count>(Index j) {
        const T* const columns = dense_.values.data() + j * pitch_;
        T sums[Count];
        dot_and_add<T, Count>({columns + last_top, pitch_}, weights, sums, {columns + top, pitch_},
                              v + j, products, {columns + Count * pitch_ + top, pitch_}, height);
        std::transform(sums, sums + Count, part + j, part + j, std::plus());
      };
      Index j = 0;
      for (; j + lines_at_once <= dense_.columns; j += lines_at_once) {
        take.template operator()<lines_at_once>(j);
      }
      for (; j < dense_.columns; ++j) {
        take.template operator()<1>(j);
      }
      for (Index i = 0; i < height; ++i) {
        weights[i] = top + i >= done ? update(top + i, products[i]) : 0;
      }
      last_top = top;
    }
  }

  void add_squares(const Band& band, const T* scale, double* squares) const override {
    const T* const values = dense_.values.data();
    const auto square = [scale](T entry, Index i) {
      const double scaled = scale != nullptr ? static_cast<double>(scale[i]) * entry : entry;
      return Sums<1>{scaled * scaled};
    };
    run_simd([&] {
      if (dense_.layout == Layout::column_major) {
        for (Index j = 0; j < dense_.columns; ++j) {
          const T* const column = values + j * pitch_;
          squares[j] = sum_over(band.rows, [&](Index i) { return square(column[i], i); }).value[0];
        }
        return;
      }
      for (Index i = band.rows.first; i < band.rows.end; ++i) {
        const T* const row = values + i * pitch_;
        THALWEG_INDEPENDENT
        for (Index j = 0; j < dense_.columns; ++j) {
          squares[j] += square(row[j], i).value[0];
        }
      }
    });
  }

  Matrix<T> owner_;
  Dense<T> dense_;
  Index pitch_;
  std::vector<T> zeros_;
};

}  // namespace

template <class T>
std::unique_ptr<RectangularOperator<T>> make_dense_rows(const Matrix<T>& matrix, int threads) {
  return std::make_unique<DenseRows<T>>(matrix, threads);
}

template std::unique_ptr<RectangularOperator<float>> make_dense_rows(const Matrix<float>&, int);
template std::unique_ptr<RectangularOperator<double>> make_dense_rows(const Matrix<double>&, int);

}  // namespace thalweg::detail::cpu
