// The factorised sparse approximate inverse. common/setup/fsai_row.hpp finds its rows.
#include <algorithm>

#include "distributed/overlap.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {
namespace {

class Fsai final : public FactoredPreconditioner {
public:
  /// The pattern is grown adaptively, which yields the first matrix's values along the way.
  void analyse(SetupContext& context) override {
    DistributedAlgebra& algebra = *context.algebra;
    const DistributedCsr& matrix = context.entries;
    // A round adds places in proportion to the length of a typical row.
    per_round_ =
        std::clamp<Index>(algebra.total(matrix.entries) / matrix.row_map->total() / 7, 2, 8);
    overlap_ = find_overlap(algebra, matrix);
    first_ = approximate_inverse(context, {});
  }

  void set_up(SetupContext& context) override {
    load(context.reuses_analysis ? approximate_inverse(context, first_.rows) : first_, context, 0);
  }

private:
  /// The factor takes the pattern of `earlier`, if that has rows.
  InverseFactor approximate_inverse(const SetupContext& context, const CsrView& earlier) const {
    DistributedAlgebra& algebra = *context.algebra;
    const CsrMatrix matrix = overlapping_block(algebra, context.entries, *overlap_);
    const Index rows = overlap_->own();
    const auto scale =
        unit_diagonal_scale(algebra, invert_diagonal(algebra, matrix), IndexMap(matrix.rows));
    const auto is_repaired = algebra.allocate<std::uint8_t>(rows);
    const WriteFsaiRows pass{
        matrix,  matrix.rows - rows, scale.get(), context.config.least_pivot, per_round_,
        earlier, is_repaired.get()};
    const RowShape shape{.usual_sums = 6 * matrix.entries / std::max<Index>(matrix.rows, 1),
                         .most_marks = pass.most_members(),
                         .scratch = pass.scratch()};
    return {algebra.build_rows(overlap_, overlap_, shape, pass),
            static_cast<Index>(algebra.count(rows, CountFlags{is_repaired.get()}).value[0])};
  }

  Index per_round_ = 0;
  SharedMap overlap_;
  InverseFactor first_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::fsai>() {
  return std::make_unique<Fsai>();
}

}  // namespace thalweg::detail
