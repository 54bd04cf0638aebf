// A dense rectangular matrix. A few rows are multiplied by v, and then added into A'u while they
// are still in the cache.
#include <array>

#include "cpu/banded_rows.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {
namespace {

/// products[k] = lines[k]'x, for `Count` lines that are `pitch` apart. What is `ahead` of
/// them is prefetched.
template <int Count, class T>
void dot_lines(const T* lines, Index pitch, const T* x, Index length, T* products, Index ahead) {
  using P = Pack<T>;
  typename P::Items sums[Count] = {};
  Index j = 0;
  for (; j + P::count <= length; j += P::count) {
    for (int k = 0; k < Count; ++k) {
      prefetch(lines + k * pitch + j, ahead * sizeof(T));
      sums[k] += P::at(lines + k * pitch + j) * P::at(x + j);
    }
  }
  for (int k = 0; k < Count; ++k) {
    T lanes[P::count];
    P::at(lanes) = sums[k];
    products[k] = fold_lanes<P::count>(lanes);
    for (Index rest = j; rest < length; ++rest) {
      products[k] += lines[k * pitch + rest] * x[rest];
    }
  }
}

/// y += the sum of weights[k] lines[k].
template <int Count, class T>
void add_lines(const T* lines, Index pitch, const T* weights, Index length, T* y) {
  std::array<T, Count> local{};
  std::copy_n(weights, Count, local.begin());
  THALWEG_INDEPENDENT
  for (Index j = 0; j < length; ++j) {
    T sum = local[0] * lines[j];
    for (int k = 1; k < Count; ++k) {
      sum += local[k] * lines[k * pitch + j];
    }
    y[j] += sum;
  }
}

/// Calls body<Count>(first) to cover `lines`, four at a time where it can.
template <class Body>
void in_groups(Range lines, const Body& body) {
  constexpr int group = 4;
  Index first = lines.first;
  for (; first + group <= lines.end; first += group) {
    body.template operator()<group>(first);
  }
  for (; first < lines.end; ++first) {
    body.template operator()<1>(first);
  }
}

template <class T>
class DenseRows final : public BandedRows<T> {
  using typename BandedRows<T>::Band;

public:
  DenseRows(CpuBackend& backend, const Matrix<T>& matrix)
      : BandedRows<T>(backend, matrix.columns(), 1),
        owner_(matrix),
        dense_(std::get<Dense<T>>(matrix.form())),
        pitch_(line_pitch(dense_)) {
    const auto count = static_cast<int>(this->band_count(
        dense_.rows * dense_.columns, tuning::entries_per_band_column * dense_.columns));
    for (int k = 0; k < count; ++k) {
      this->add_band(share(dense_.rows, k, count), {0, dense_.columns});
    }
  }

private:
  void sweep_band(const Band& band, const T* v, RowUpdater<T>& update) const override {
    std::fill(band.part.begin(), band.part.end(), T{0});
    if (dense_.layout == Layout::row_major) {
      run_simd([&] { sweep_rows(band, v, update); });
    } else {
      run_simd([&] { sweep_columns(band, v, update); });
    }
  }

  void sweep_rows(const Band& band, const T* v, RowUpdater<T>& update) const {
    in_groups(band.rows, [&]<int Count>(Index first) {
      const T* const rows = dense_.values.data() + first * pitch_;
      T items[Count] = {};
      if (v != nullptr) {
        dot_lines<Count>(rows, pitch_, v, dense_.columns, items, Count * pitch_);
      }
      for (int k = 0; k < Count; ++k) {
        items[k] = update(first + k, items[k]);
      }
      add_lines<Count>(rows, pitch_, items, dense_.columns, band.part.data());
    });
  }

  void sweep_columns(const Band& band, const T* v, RowUpdater<T>& update) const {
    constexpr Index tallest = 1024;
    const Index height = std::clamp<Index>(tuning::cached_block_bytes / Index{sizeof(T)} /
                                               std::max<Index>(dense_.columns, 1) / 32 * 32,
                                           32, tallest);
    T items[tallest];
    for (Index top = band.rows.first; top < band.rows.end; top += height) {
      const Index length = std::min(height, band.rows.end - top);
      const T* const block = dense_.values.data() + top;
      std::fill_n(items, length, T{0});
      in_groups({0, v != nullptr ? dense_.columns : 0}, [&]<int Count>(Index j) {
        add_lines<Count>(block + j * pitch_, pitch_, v + j, length, items);
      });
      for (Index i = 0; i < length; ++i) {
        items[i] = update(top + i, items[i]);
      }
      in_groups({0, dense_.columns}, [&]<int Count>(Index j) {
        T products[Count];
        dot_lines<Count>(block + j * pitch_, pitch_, items, length, products, height);
        for (int k = 0; k < Count; ++k) {
          band.part[j + k] += products[k];
        }
      });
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
};

}  // namespace

template <class T>
std::unique_ptr<RowOperator<T>> make_dense_rows(CpuBackend& backend, const Matrix<T>& matrix) {
  return std::make_unique<DenseRows<T>>(backend, matrix);
}

template std::unique_ptr<RowOperator<float>> make_dense_rows(CpuBackend&, const Matrix<float>&);
template std::unique_ptr<RowOperator<double>> make_dense_rows(CpuBackend&, const Matrix<double>&);

}  // namespace thalweg::detail::cpu
