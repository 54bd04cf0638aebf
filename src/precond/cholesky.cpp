// The Cholesky factorisation of the matrix itself, with which CG is iterative refinement. A dense
// matrix is factorised where it is, and a sparse one on the host.
#include "precond/gathered_cholesky.hpp"
#include "precond/scaled_inverse.hpp"

namespace thalweg::detail {
namespace {

/// The solve projects a known null space out, so its shift need only keep the rounding of that
/// projection small.
ShiftPolicy shifts_for(const SetupContext& context) {
  return context.is_singular || context.config.cautious
             ? ShiftPolicy{.first_shift = 1e-11, .starts_shifted = true}
             : ShiftPolicy{};
}

/// Whether the first shift, which only makes up for rounding, has been enough.
bool is_semidefinite(const SetupContext& context, Index failures) {
  return failures <= (shifts_for(context).starts_shifted ? 0 : 1);
}

RankRows rows_of(const SetupContext& context) {
  return {context.host_rows(), context.matrix.columns};
}

class Cholesky final : public AbstractPreconditioner {
public:
  std::optional<FactorSize> size_factor(SetupContext& context) override {
    // The factor of an earlier matrix may be in use, and another pattern would replace it.
    return (is_set_up_ ? next_.emplace() : sparse_).get()->analyse(context.space, rows_of(context));
  }

  void set_up(SetupContext& context) override {
    if (context.matrix.dense_entries()) {
      factorize_dense(context);
      return;
    }
    GatheredCholesky& factor = *sparse_.get();
    is_set_up_ = true;
    const auto [size, failures, reused_analysis] =
        factor.factorize(context.storage, rows_of(context), shifts_for(context));
    const Index entries = factor.is_root() ? static_cast<Index>(size.entries) : 0;
    counts_ = {.stored = entries,
               .work = 2 * entries,
               .repairs = failures,
               .reused_analysis = reused_analysis,
               .is_semidefinite = is_semidefinite(context, failures)};
  }

  void apply(const Vector& r, Vector& z) override {
    if (dense_) {
      dense_->apply(r, z);
    } else {
      sparse_.get()->apply(r, z, 1);
    }
  }

  ColumnMap for_columns(LoadedMatrix& /*matrix*/, Index most_pitch) override {
    if (dense_) {
      return dense_->for_columns(most_pitch);
    }
    return [factor = sparse_.get()](const Vector& r, Vector& z, Index pitch) {
      factor->apply(r, z, pitch);
    };
  }

  void release() override {
    dense_.reset();
    sparse_.release();
    sparse_ = std::exchange(next_, std::nullopt).value_or(sparse_);
    is_set_up_ = false;
  }

  SetupCounts statistics() const override { return counts_; }

private:
  void factorize_dense(SetupContext& context) {
    const ScaledMatrix matrix(context);
    const Index size = matrix.space->size();
    const OwnedBlock factor(*matrix.space, size, size);
    // The stored rows become columns, so that the copy reads them in order.
    const DenseEntries entries = matrix.entries.value_or(DenseEntries{});
    const Triangle side = entries.stored == Triangle::lower ? Triangle::upper : Triangle::lower;
    const Index failures = factorize_with_shifts(shifts_for(context), [&](double shift) {
      matrix.algebra->gather_rows({.source = entries,
                                   .target = factor,
                                   .row_scale = matrix.scale.data<double>(),
                                   .column_scale = matrix.scale.data<double>(),
                                   .written = side,
                                   .shift = shift});
      return matrix.algebra->factorize(factor, side) ? 1 : 0;
    });
    dense_.emplace(matrix, context.storage, 1, 0,
                   [algebra = matrix.algebra, factor, side](const DenseBlock& vectors,
                                                            const DenseBlock& /*scratch*/) {
                     algebra->divide_by_factored(vectors, factor, side);
                   });
    counts_ = {.stored = size * (size + 1) / 2,
               .work = size * size,
               .repairs = failures,
               .is_semidefinite = is_semidefinite(context, failures)};
  }

  std::optional<ScaledInverse> dense_;
  ReusedCholesky sparse_;
  bool is_set_up_ = false;
  /// An analysis that was made while `sparse_` was set up.
  std::optional<ReusedCholesky> next_;
  SetupCounts counts_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::cholesky>() {
  return std::make_unique<Cholesky>();
}

}  // namespace thalweg::detail
