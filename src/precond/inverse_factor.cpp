#include "precond/inverse_factor.hpp"

namespace thalweg::detail {

InverseDiagonal invert_diagonal(DistributedAlgebra& algebra, const CsrView& matrix,
                                const double* floors) {
  auto items = algebra.allocate<double>(matrix.rows);
  const double bound = algebra.maximum(matrix.rows, InvertDiagonal{matrix, floors, items.get()});
  return {std::move(items), std::max(bound, 1.0)};
}

SharedArray<double> unit_diagonal_scale(DistributedAlgebra& algebra,
                                        const InverseDiagonal& diagonal, const IndexMap& columns) {
  auto scale = algebra.allocate<double>(columns.size());
  algebra.map(columns.own(), TakeSquareRoots{diagonal.items.get(), scale.get()});
  algebra.update_ghosts(columns, scale.get());
  return scale;
}

InverseFactor invert_blocks(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const InverseDiagonal& diagonal, Index block_size, double least_pivot) {
  const Index rows = matrix.rows;
  const auto scale = unit_diagonal_scale(algebra, diagonal, *matrix.row_map);
  PackedBlocks blocks{rows, std::max<Index>(std::min(block_size, rows), 1), nullptr};
  const auto items =
      algebra.allocate<double>(blocks.count() * PackedBlocks::triangle(blocks.block_size));
  blocks.items = items.get();
  algebra.map(rows, GatherBlocks{matrix, scale.get(), blocks});

  const auto lines = algebra.allocate<double>(rows);
  const auto is_repaired = algebra.allocate<std::uint8_t>(rows);
  if (rows > 0) {
    algebra.local().map_blocks({blocks, least_pivot, lines.get(), is_repaired.get()});
  }
  return {
      algebra.build_rows(matrix.row_map, matrix.row_map, {}, WriteBlockRows{blocks, scale.get()}),
      static_cast<Index>(algebra.count(rows, CountFlags{is_repaired.get()}).value[0])};
}

FusedProduct load_product(DistributedAlgebra& algebra, Space& space, const DistributedCsr& matrix) {
  if (!matrix.row_map->partition()) {
    return space.load_csr(matrix);
  }
  const auto [block, couplings] = split_blocks(algebra, matrix);
  return space.load_coupled(block, couplings);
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
