#include "precond/scaled_inverse.hpp"

#include <cmath>

#include "space/host_items.hpp"

namespace thalweg::detail {

ScaledMatrix::ScaledMatrix(const SetupContext& context)
    : space(context.space.sibling(context.space.size(), false)),
      algebra(space->make_dense_algebra()),
      entries(context.matrix.dense_entries()),
      product_(space->adapted(context.matrix.product_in(context.space), context.space.is_single())),
      scaled_x_(space->allocate()) {
  space->set_partition(context.space.partition());
  const Vector diagonal = context.matrix.diagonal();
  const bool has_diagonal = on_any_rank(*space, diagonal.data() != nullptr);
  has_unit_diagonal =
      has_diagonal && !on_any_rank(*space, context.matrix.estimated_diagonal.data() != nullptr);
  std::vector<double> sizes;
  if (has_diagonal) {
    sizes = context.space.read(diagonal);
  } else {
    Vector product = space->allocate();
    space->randomize(scaled_x_, 0);
    product_(scaled_x_, product);
    const double norm = space->norm(product);
    sizes.assign(space->size(), norm / space->norm(scaled_x_));
  }
  for (double& size : sizes) {
    size = size > 0 && std::isfinite(size) ? 1 / std::sqrt(size) : 1;
  }
  scale = space->make(sizes);
}

void ScaledMatrix::multiply(const Vector& x, Vector& y) {
  space->multiply(scale, x, scaled_x_);
  product_(scaled_x_, y);
  space->multiply(scale, y, y);
}

ScaledInverse::ScaledInverse(const ScaledMatrix& matrix, Space& storage, double weight,
                             Index scratch_columns, Solve solve)
    : space_(matrix.space),
      scale_(matrix.scale),
      weight_(weight),
      scratch_columns_(scratch_columns),
      solve_(std::move(solve)),
      is_for_floats_(storage.is_single()),
      for_vectors_(storage.adapted(
          [map = in_double(1)](const Vector& r, Vector& z) { map(r, z, 1); }, false)) {
  // The library's calls would run on after the last iteration, and each is as long as a product.
  storage.go_step_by_step();
}

ColumnMap ScaledInverse::in_double(Index most_pitch) const {
  return [space = space_, scale = scale_, weight = weight_, solve = solve_,
          work = OwnedBlock(*space_, most_pitch, space_->size()),
          scratch = OwnedBlock(*space_, most_pitch, scratch_columns_)](const Vector& r, Vector& z,
                                                                       Index pitch) {
    Vector vectors = work.memory;
    space->relax_from_zero(1, scale, r, vectors, pitch);
    solve({work.items, pitch, work.columns}, {scratch.items, pitch, scratch.columns});
    space->relax_from_zero(weight, scale, vectors, z, pitch);
  };
}

}  // namespace thalweg::detail
