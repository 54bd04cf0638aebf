#include "precond/inverse_factor.hpp"

namespace thalweg::detail {

InverseDiagonal invert_diagonal(SparseAlgebra& algebra, const CsrView& matrix,
                                const double* floors) {
  auto items = algebra.allocate<double>(matrix.rows);
  const double bound = algebra.maximum(matrix.rows, InvertDiagonal{matrix, floors, items.get()});
  return {std::move(items), std::max(bound, 1.0)};
}

SharedArray<double> unit_diagonal_scale(SparseAlgebra& algebra, const InverseDiagonal& diagonal,
                                        Index rows) {
  auto scale = algebra.allocate<double>(rows);
  algebra.map(rows, TakeSquareRoots{diagonal.items.get(), scale.get()});
  return scale;
}

InverseFactor invert_blocks(SparseAlgebra& algebra, const CsrView& matrix,
                            const InverseDiagonal& diagonal, Index block_size, double least_pivot) {
  const Index rows = matrix.rows;
  const auto scale = unit_diagonal_scale(algebra, diagonal, rows);
  PackedBlocks blocks{rows, std::min(block_size, rows), nullptr};
  const auto items =
      algebra.allocate<double>(blocks.count() * PackedBlocks::triangle(blocks.block_size));
  blocks.items = items.get();
  algebra.map(rows, GatherBlocks{matrix, scale.get(), blocks});

  const auto lines = algebra.allocate<double>(rows);
  const auto is_repaired = algebra.allocate<std::uint8_t>(rows);
  algebra.map_blocks({blocks, least_pivot, lines.get(), is_repaired.get()});
  return {algebra.build_rows({rows, rows}, WriteBlockRows{blocks, scale.get()}),
          static_cast<Index>(algebra.count(rows, CountFlags{is_repaired.get()}).value[0])};
}

ColumnMap FactoredPreconditioner::for_columns(LoadedMatrix& /*matrix*/, Index most_pitch) {
  return
      [factor = factor_, between = space_->allocate_columns(most_pitch)](
          const Vector& r, Vector& z, Index pitch) mutable { factor.apply(r, between, z, pitch); };
}

void FactoredPreconditioner::release() {
  factor_ = {};
  between_ = {};
}

void FactoredPreconditioner::load(const InverseFactor& factor, SetupContext& context,
                                  int block_size) {
  context.entries = {};
  const Index entries = 2 * factor.rows.entries;
  counts_ = {
      .block_size = block_size, .stored = entries, .work = entries, .repairs = factor.repairs};
  space_ = &context.storage;
  factor_ = LoadedFactor(*context.algebra, *space_, factor.rows);
  between_ = space_->allocate();
}

}  // namespace thalweg::detail
