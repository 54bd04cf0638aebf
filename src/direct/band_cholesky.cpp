// LAPACK's band Cholesky factorisation, which stands in where there is no CHOLMOD.
#include <algorithm>

#include "base/buffer.hpp"
#include "direct/cholesky_engine.hpp"
#include "direct/lapack.hpp"

namespace thalweg::detail {
namespace {

/// Row i of the lower triangle is column i of LAPACK's upper band, which ends in the diagonal.
class BandEngine final : public CholeskyEngine {
public:
  FactorSize analyse(const LowerTriangle& pattern) override {
    rows_ = pattern.rows();
    width_ = 0;
    for (Index i = 0; i < rows_; ++i) {
      for (Index k = pattern.offsets[i]; k < pattern.offsets[i + 1]; ++k) {
        width_ = std::max(width_, i - pattern.columns[k]);
      }
    }
    return refine_analysis(pattern);
  }

  FactorSize refine_analysis(const LowerTriangle& pattern) override {
    const auto rows = static_cast<double>(rows_);
    const auto length = static_cast<double>(width_ + 1);
    return {rows, static_cast<double>(2 * std::ssize(pattern.columns) - rows_), rows * length,
            (rows - 2 * length / 3) * length * length, false};
  }

  double factorize(const LowerTriangle& matrix, double shift) override {
    release();
    band_ = cpu::Buffer<double>::zeroed(rows_ * (width_ + 1));
    for (Index i = 0; i < rows_; ++i) {
      for (Index k = matrix.offsets[i]; k < matrix.offsets[i + 1]; ++k) {
        at(i, matrix.columns[k]) = matrix.values[k];
      }
      at(i, i) += shift;
    }
    int info = 0;
    lapack().dpbtrf("U", ByAddress(rows_), ByAddress(width_), band_.data(), ByAddress(width_ + 1),
                    &info, 1);
    double least = at(0, 0);
    double largest = least;
    for (Index i = 1; i < rows_; ++i) {
      least = std::min(least, at(i, i));
      largest = std::max(largest, at(i, i));
    }
    return info == 0 ? (least / largest) * (least / largest) : 0;
  }

  void solve(Inverse which, double* vectors, Index count) override {
    for (Index c = 0; c < count; ++c) {
      const auto substitute = [&](const char* transpose) {
        lapack().dtbsv("U", transpose, "N", ByAddress(rows_), ByAddress(width_), band_.data(),
                       ByAddress(width_ + 1), vectors + c * rows_, ByAddress(1), 1, 1, 1);
      };
      if (which != Inverse::of_transposed_factor) {
        substitute("T");
      }
      if (which != Inverse::of_factor) {
        substitute("N");
      }
    }
  }

  void release() override { band_ = {}; }

private:
  double& at(Index i, Index j) { return band_[(i + 1) * width_ + j]; }

  Index rows_ = 0;
  /// The number of diagonals below the main one.
  Index width_ = 0;
  cpu::Buffer<double> band_;
};

}  // namespace

std::unique_ptr<CholeskyEngine> make_band_engine() { return std::make_unique<BandEngine>(); }

}  // namespace thalweg::detail
