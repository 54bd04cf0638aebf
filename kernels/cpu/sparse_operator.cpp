#include "cpu/sparse_operator.hpp"

#include <optional>
#include <utility>

#include "cpu/panel_product.hpp"
#include "cpu/slice_product.hpp"
#include "cpu/sparse_residual.hpp"
#include "cpu/tuning.hpp"
#include "matrix/intake.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Panels save bytes, which matters only out of cache, unless they are regular enough to save
/// instructions too.
bool suits_panels(const PanelLayout& layout) {
  Index irregular_values = 0;
  for (const Panel& panel : layout.panels) {
    if (panel.encoding == Encoding::narrow_rows || panel.encoding == Encoding::wide_rows) {
      irregular_values += panel.size.values;
    }
  }
  const bool out_of_cache = layout.size.values > tuning::cached_triangle_entries;
  const bool regular = 2 * irregular_values <= layout.size.values;
  return (out_of_cache || regular) && !is_scattered(layout);
}

template <class T>
class SparseOperator final : public Operator<T> {
public:
  explicit SparseOperator(int threads) : threads_(threads) {}

  void assign(const Matrix<T>& matrix) override {
    std::optional<Matrix<T>> lower = checked_lower_rows(matrix, threads_);
    const auto& sorted = std::get<Csr<T>>(lower->form());
    if (diagonal_.size() != sorted.rows) {
      diagonal_ = Buffer<T>(sorted.rows);
    }
    extract_diagonal(sorted, diagonal_.data(), threads_);
    analyse_if_changed(CsrPattern(sorted));
    if (panels_) {
      panels_->fill(sorted);
    } else {
      // Freed first, to stay within one copy of the matrix.
      lower.reset();
      slices_.emplace(matrix, threads_);
    }
    source_ = matrix;
  }

  void apply_and_dot(const T* x, T* y, double* dot) override {
    if (panels_) {
      *dot = panels_->apply_and_dot(diagonal_.data(), x, y);
    } else if (slices_) {
      *dot = slices_->apply_and_dot(diagonal_.data(), x, y);
    }
  }

  void residual(const T* b, const T* x, T* r) override {
    sparse_residual(source_, b, x, r, threads_);
  }

  const T* diagonal() const override { return diagonal_.data(); }

private:
  void analyse_if_changed(const CsrPattern& pattern) {
    const std::uint64_t fingerprint = lower_pattern_fingerprint(pattern, threads_);
    if (fingerprint == fingerprint_) {
      return;
    }
    fingerprint_.reset();
    panels_.reset();
    slices_.reset();
    PanelLayout layout = analyse_panels(pattern, threads_);
    if (suits_panels(layout)) {
      panels_.emplace(std::move(layout), threads_);
    }
    fingerprint_ = fingerprint;
  }

  int threads_;
  Matrix<T> source_;
  Buffer<T> diagonal_;
  std::optional<std::uint64_t> fingerprint_;
  /// Exactly one of these two is present.
  std::optional<PanelProduct<T>> panels_;
  std::optional<SliceProduct<T>> slices_;
};

}  // namespace

template <class T>
std::unique_ptr<Operator<T>> make_sparse_operator(VectorTeam& team) {
  return std::make_unique<SparseOperator<T>>(team.threads());
}

template std::unique_ptr<Operator<float>> make_sparse_operator(VectorTeam&);
template std::unique_ptr<Operator<double>> make_sparse_operator(VectorTeam&);

}  // namespace thalweg::detail::cpu
