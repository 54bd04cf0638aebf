#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "base/buffer.hpp"
#include "common/vector_passes.hpp"
#include "cpu/dense_kernels.hpp"
#include "cpu/operators.hpp"
#include "matrix/intake.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Cuts a triangle into bands of rows with equal areas. Their number depends on the size alone.
std::vector<Range> cut_into_bands(Index size, bool lower) {
  const auto wanted = std::clamp<Index>(size / tuning::rows_per_band, 1, tuning::max_dense_bands);
  const auto count = static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(wanted)));
  const auto boundary = [&](Index band) {
    const double area = static_cast<double>(band) / static_cast<double>(count);
    const double fraction = lower ? std::sqrt(area) : 1 - std::sqrt(1 - area);
    const auto row = static_cast<Index>(fraction * static_cast<double>(size));
    return band == count ? size : row - row % dense_rows_at_once;
  };
  std::vector<Range> bands;
  bands.reserve(count);
  for (Index band = 0; band < count; ++band) {
    bands.push_back({boundary(band), boundary(band + 1)});
  }
  return bands;
}

/// Each band adds into a vector of its own, and those are then summed in order.
template <class T>
class DenseOperator final : public SystemMatrix<T> {
public:
  explicit DenseOperator(VectorTeam& team) : team_(team) {}

  void assign(const Matrix<T>& matrix) override {
    check_symmetric_dense(std::get<Dense<T>>(matrix.form()), team_.threads());
    take(matrix);
  }

  /// Loads a matrix without checking it.
  void take(const Matrix<T>& matrix) {
    source_ = matrix;
    triangle_ = DenseTriangle<T>(std::get<Dense<T>>(matrix.form()));
    bands_ = cut_into_bands(triangle_.size, triangle_.lower);
    constexpr Index line = tuning::cache_line / sizeof(T);
    pitch_ = (triangle_.size + line - 1) / line * line;
    diagonal_.make_size(triangle_.size);
    partial_.make_size(std::ssize(bands_) * pitch_);
    for (Index i = 0; i < triangle_.size; ++i) {
      diagonal_[i] = triangle_.row(i)[i];
    }
  }

  void apply_and_dot(const T* x, T* y, double* dot) override {
    sum_bands([&](Range band, T* partial) { multiply_band(triangle_, band, x, partial); },
              [](Index /*i*/) { return T{0}; }, y);
    if (dot != nullptr) {
      team_.reduce(triangle_.size, Dot<T>{x, y}, StoreSums{dot});
    }
  }

  void residual(const T* b, const T* x, T* r) override {
    // The last of the vectors is for the totals.
    const Index totals = std::ssize(bands_) * pitch_;
    std::vector<double> high(totals + pitch_);
    std::vector<double> low(totals + pitch_);
    for_each_band([&](Index band, Range /*touched*/) {
      run_simd([&] {
        multiply_band_exactly(triangle_, bands_[band], x, high.data() + band * pitch_,
                              low.data() + band * pitch_);
      });
    });
    for_each_share(triangle_.size, team_.threads(), [&](Range rows) {
      for_each_partial(rows, [&](Index i, Index position) {
        add_exactly(high[totals + i], low[totals + i], high[position]);
        low[totals + i] += low[position];
      });
      for (Index i = rows.first; i < rows.end; ++i) {
        r[i] = static_cast<T>(subtract_from(b[i], high[totals + i], low[totals + i]));
      }
    });
  }

  bool magnitudes(const T* b, const T* x, T* m) override {
    sum_bands([&](Range band, T* partial) { add_band_magnitudes(triangle_, band, x, partial); },
              [b](Index i) { return std::abs(b[i]); }, m);
    return true;
  }

  const T* diagonal() const override { return diagonal_.data(); }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    const Index size = triangle_.size;
    const auto values = std::make_shared<const Buffer<float>>(size * size);
    for_each_band([&](Index band, Range /*touched*/) {
      for (Index i = bands_[band].first; i < bands_[band].end; ++i) {
        const Range stored = triangle_.lower ? Range{0, i + 1} : Range{i, size};
        std::copy_n(triangle_.row(i) + stored.first, stored.size(),
                    values->data() + i * size + stored.first);
      }
    });
    auto copy = std::make_unique<DenseOperator<float>>(team_);
    copy->take({Dense<float>{.rows = size,
                             .columns = size,
                             .values = *values,
                             .triangle = triangle_.lower ? Triangle::lower : Triangle::upper},
                values});
    return copy;
  }

  Spmm<T> make_spmm() override { return make_host_spmm(source_, team_.threads()); }

  std::optional<DenseEntries> dense_entries() const override {
    return entries_of(std::get<Dense<T>>(source_.form()), true);
  }

private:
  /// Sets y[i] to first_term(i) plus what add_band(rows, partial) gives for each band.
  template <class AddBand, class FirstTerm>
  void sum_bands(const AddBand& add_band, const FirstTerm& first_term, T* y) {
    for_each_band([&](Index band, Range touched) {
      T* const partial = partial_.data() + band * pitch_;
      std::fill(partial + touched.first, partial + touched.end, T{0});
      run_simd([&] { add_band(bands_[band], partial); });
    });
    for_each_share(triangle_.size, team_.threads(), [&](Range rows) {
      for (Index i = rows.first; i < rows.end; ++i) {
        y[i] = first_term(i);
      }
      for_each_partial(rows, [&](Index i, Index position) { y[i] += partial_[position]; });
    });
  }

  Range rows_touched_by(Index band) const {
    return triangle_.lower ? Range{0, bands_[band].end} : Range{bands_[band].first, triangle_.size};
  }

  template <class Body>
  void for_each_band(const Body& body) const {
    for_each_index(std::ssize(bands_), team_.threads(),
                   [&](Index band) { body(band, rows_touched_by(band)); });
  }

  /// Calls body(row, position) for each band's partial result for each of `rows`, in band order.
  template <class Body>
  void for_each_partial(Range rows, const Body& body) const {
    for (Index band = 0; band < std::ssize(bands_); ++band) {
      const Range touched = rows_touched_by(band);
      const Index end = std::min(rows.end, touched.end);
      for (Index i = std::max(rows.first, touched.first); i < end; ++i) {
        body(i, band * pitch_ + i);
      }
    }
  }

  VectorTeam& team_;
  /// Keeps the array alive if the matrix owns it.
  Matrix<T> source_;
  DenseTriangle<T> triangle_;
  std::vector<Range> bands_;
  Index pitch_ = 0;
  Buffer<T> diagonal_;
  Buffer<T> partial_;
};

}  // namespace

template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(VectorTeam& team) {
  return std::make_unique<DenseOperator<T>>(team);
}

template std::unique_ptr<SystemMatrix<float>> make_dense_operator(VectorTeam&);
template std::unique_ptr<SystemMatrix<double>> make_dense_operator(VectorTeam&);

}  // namespace thalweg::detail::cpu
