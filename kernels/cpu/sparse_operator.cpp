#include <optional>
#include <utility>

#include "cpu/hybrid_spmv.hpp"
#include "cpu/operators.hpp"
#include "cpu/reordering.hpp"
#include "cpu/sell_spmv.hpp"
#include "cpu/tuning.hpp"
#include "matrix/intake.hpp"

namespace thalweg::detail::cpu {
namespace {

/// Returns the share of the values that are in DIA or BSR.
double regular_share_of(const HybridLayout& layout) {
  Index irregular_values = 0;
  for (const RowGroup& row_group : layout.row_groups) {
    if (row_group.encoding == Encoding::narrow_rows || row_group.encoding == Encoding::wide_rows) {
      irregular_values += row_group.size.values;
    }
  }
  return 1 - static_cast<double>(irregular_values) /
                 static_cast<double>(std::max<Index>(layout.size.values, 1));
}

/// The hybrid format saves bytes over SELL. That matters only out of cache, unless the matrix is
/// regular enough for it to save instructions too.
bool suits_hybrid(const HybridLayout& layout) {
  const bool out_of_cache = layout.size.values > tuning::cached_triangle_entries;
  return (out_of_cache || regular_share_of(layout) >= 0.5) && !is_scattered(layout);
}

/// A diagonal, and the other entries either in SELL or in the hybrid format, which may be
/// reordered. `Base` is LinearOperator or derives from it.
template <class T, class Base = LinearOperator<T>>
struct SparseParts : Base {
  explicit SparseParts(int team) : threads(team) {}

  void apply_and_dot(const T* x, T* y, double* dot) final {
    double product = 0;
    if (order) {
      const Index size = main_diagonal.size();
      T* const moved_x = moved.data() + size;
      order->to_new_order(x, moved_x, threads);
      product = hybrid->apply_and_dot(moved.data(), moved_x, moved_x + size, dot != nullptr);
      order->to_old_order(moved_x + size, y, threads);
    } else {
      product = hybrid ? hybrid->apply_and_dot(main_diagonal.data(), x, y, dot != nullptr)
                       : sell->apply_with_diagonal(main_diagonal.data(), x, y);
    }
    if (dot != nullptr) {
      *dot = product;
    }
  }

  bool apply_and_update(const T* x, const RowUpdate& update) final {
    if (order || update.pitch > 1 || !update.can_work_in_place()) {
      return false;
    }
    if (hybrid) {
      hybrid->apply_and_update(main_diagonal.data(), x, update);
    } else {
      sell->update_with_diagonal(main_diagonal.data(), x, update);
    }
    return true;
  }

  bool has_fused_cg_step() const final { return hybrid && !order && hybrid->has_long_vectors(); }
  void fused_cg_step(const FusedCgStep<T>& step) final {
    hybrid->fused_cg_step(main_diagonal.data(), step);
  }

  void move_diagonal() {
    moved = Buffer<T>(order ? 3 * main_diagonal.size() : 0);
    if (order) {
      order->to_new_order(main_diagonal.data(), moved.data(), threads);
    }
  }

  int threads;
  Buffer<T> main_diagonal;
  std::unique_ptr<HybridSpmv<T>> hybrid;
  std::unique_ptr<SellSpmv<T>> sell;
  std::shared_ptr<const Reordering> order;
  /// The diagonal, x and y, each permuted by `order`.
  Buffer<T> moved;
};

template <class T>
class SparseOperator final : public SparseParts<T, SystemMatrix<T>> {
  using Parts = SparseParts<T, SystemMatrix<T>>;
  using Parts::hybrid;
  using Parts::main_diagonal;
  using Parts::order;
  using Parts::sell;
  using Parts::threads;

public:
  using Parts::Parts;

  void assign(const Matrix<T>& matrix) override {
    Matrix<T> lower = checked_lower_rows(matrix, threads);
    const auto* const given = std::get_if<Csr<T>>(&matrix.form());
    const auto sorted = [&] { return std::get<Csr<T>>(lower.form()); };
    is_source_sorted_ = given != nullptr && given->triangle == Triangle::full &&
                        given->values.data() == sorted().values.data();
    main_diagonal.make_size(lower.rows());
    const std::uint64_t fingerprint = extract_diagonal(sorted(), main_diagonal.data(), threads);
    const bool is_new = std::exchange(fingerprint_, std::nullopt) != fingerprint;
    bool is_local = true;
    // What is old is freed first, to stay within one copy of the matrix.
    sell.reset();
    if (is_new) {
      hybrid.reset();
      is_local = !lacks_locality(DiagonalBlock(sorted()));
      order = is_local ? nullptr : Reordering::find(sorted());
    }
    if (order) {
      lower = order->applied_to(sorted(), threads);
    }
    if (is_new && (is_local || order)) {
      if (HybridLayout layout = analyse_hybrid(DiagonalBlock(sorted()), threads);
          suits_hybrid(layout)) {
        regular_share_ = regular_share_of(layout);
        hybrid = std::make_unique<HybridSpmv<T>>(std::move(layout), threads);
      }
    }
    if (hybrid) {
      hybrid->fill(sorted());
    }
    lower = {};
    if (!hybrid) {
      order.reset();
      const std::optional<CsrMatrix> rows =
          is_source_sorted_ ? shared_csr_of(matrix) : std::nullopt;
      sell = rows ? std::make_unique<SellSpmv<T>>(*rows, rows->rows, Diagonal::left_out, threads)
                  : std::make_unique<SellSpmv<T>>(matrix, threads);
    }
    this->move_diagonal();
    fingerprint_ = fingerprint;
    source_ = matrix;
  }

  void residual(const T* b, const T* x, T* r) override {
    sparse_residual(source_, b, x, r, threads);
  }

  bool magnitudes(const T* b, const T* x, T* m) override {
    sparse_magnitudes(source_, b, x, m, threads);
    return true;
  }

  const T* diagonal() const override { return main_diagonal.data(); }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    auto copy = std::make_unique<SparseParts<float>>(threads);
    copy->main_diagonal = rounded_copy(main_diagonal, threads);
    copy->hybrid = hybrid ? hybrid->in_single() : nullptr;
    copy->sell = sell ? sell->in_single() : nullptr;
    copy->order = order;
    copy->move_diagonal();
    return copy;
  }

  Spmm<T> make_spmm() override { return make_host_spmm(source_, threads); }

  std::optional<CsrMatrix> sparse_entries() override {
    return is_source_sorted_ ? shared_csr_of(source_) : std::nullopt;
  }

  double regular_share() const override { return hybrid ? regular_share_ : 0; }

private:
  double regular_share_ = 0;
  Matrix<T> source_;
  /// Whether the source is a full Csr with sorted rows.
  bool is_source_sorted_ = false;
  std::optional<std::uint64_t> fingerprint_;
};

}  // namespace

template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(int threads) {
  return std::make_unique<SparseOperator<T>>(threads);
}

template std::unique_ptr<SystemMatrix<float>> make_sparse_operator(int);
template std::unique_ptr<SystemMatrix<double>> make_sparse_operator(int);

}  // namespace thalweg::detail::cpu
