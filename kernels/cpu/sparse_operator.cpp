#include "cpu/sparse_operator.hpp"

#include <optional>
#include <utility>

#include "cpu/column_product.hpp"
#include "cpu/panel_product.hpp"
#include "cpu/rounded_copy.hpp"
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

/// A diagonal, and the other entries in one of two forms.
template <class T>
struct SparseParts final : SymmetricProduct<T> {
  void apply_and_dot(const T* x, T* y, double* dot) override {
    const double product = panels ? panels->apply_and_dot(diagonal.data(), x, y, dot != nullptr)
                                  : slices->apply_and_dot(diagonal.data(), x, y);
    if (dot != nullptr) {
      *dot = product;
    }
  }

  Buffer<T> diagonal;
  std::unique_ptr<PanelProduct<T>> panels;
  std::unique_ptr<SliceProduct<T>> slices;
};

template <class T>
class SparseOperator final : public Operator<T> {
public:
  explicit SparseOperator(int threads) : threads_(threads) {}

  void assign(const Matrix<T>& matrix) override {
    std::optional<Matrix<T>> lower = checked_lower_rows(matrix, threads_);
    const auto& sorted = std::get<Csr<T>>(lower->form());
    if (parts_.diagonal.size() != sorted.rows) {
      parts_.diagonal = Buffer<T>(sorted.rows);
    }
    extract_diagonal(sorted, parts_.diagonal.data(), threads_);
    analyse_if_changed(CsrPattern(sorted));
    if (parts_.panels) {
      parts_.panels->fill(sorted);
    } else {
      // Freed first, to stay within one copy of the matrix.
      lower.reset();
      parts_.slices.reset();
      parts_.slices = std::make_unique<SliceProduct<T>>(matrix, threads_);
    }
    source_ = matrix;
  }

  void apply_and_dot(const T* x, T* y, double* dot) override { parts_.apply_and_dot(x, y, dot); }

  void residual(const T* b, const T* x, T* r) override {
    sparse_residual(source_, b, x, r, threads_);
  }

  const T* diagonal() const override { return parts_.diagonal.data(); }

  std::unique_ptr<SymmetricProduct<float>> in_single() const override {
    auto copy = std::make_unique<SparseParts<float>>();
    copy->diagonal = rounded_copy(parts_.diagonal, threads_);
    if (parts_.panels) {
      copy->panels = parts_.panels->in_single();
    } else {
      copy->slices = parts_.slices->in_single();
    }
    return copy;
  }

  std::unique_ptr<ColumnProduct<T>> for_columns() override {
    return make_column_product(source_, threads_);
  }

private:
  void analyse_if_changed(const CsrPattern& pattern) {
    const std::uint64_t fingerprint = lower_pattern_fingerprint(pattern, threads_);
    if (fingerprint == fingerprint_) {
      return;
    }
    fingerprint_.reset();
    parts_.panels.reset();
    parts_.slices.reset();
    PanelLayout layout = analyse_panels(pattern, threads_);
    if (suits_panels(layout)) {
      parts_.panels = std::make_unique<PanelProduct<T>>(std::move(layout), threads_);
    }
    fingerprint_ = fingerprint;
  }

  int threads_;
  Matrix<T> source_;
  std::optional<std::uint64_t> fingerprint_;
  SparseParts<T> parts_;
};

}  // namespace

template <class T>
std::unique_ptr<Operator<T>> make_sparse_operator(VectorTeam& team) {
  return std::make_unique<SparseOperator<T>>(team.threads());
}

template std::unique_ptr<Operator<float>> make_sparse_operator(VectorTeam&);
template std::unique_ptr<Operator<double>> make_sparse_operator(VectorTeam&);

}  // namespace thalweg::detail::cpu
