// What the preconditioners with dense factors share. They work in double, on the matrix scaled to a
// unit diagonal.
#pragma once

#include "precond/preconditioner.hpp"
#include "space/dense_blocks.hpp"

namespace thalweg::detail {

/// The matrix S A S, where S is the diagonal matrix that gives it a unit diagonal.
struct ScaledMatrix {
  /// An operator that has no diagonal is scaled by a number.
  explicit ScaledMatrix(const SetupContext& context);

  /// Sets y = S A S x, for vectors of doubles.
  void multiply(const Vector& x, Vector& y);

  /// The space of the system's vectors, but in double.
  std::shared_ptr<Space> space;
  std::shared_ptr<DenseAlgebra> algebra;
  Vector scale;
  /// They are absent unless the matrix is stored dense.
  std::optional<DenseEntries> entries;
  /// Whether the diagonal is known, and so is exactly 1.
  bool has_unit_diagonal = false;

private:
  VectorMap product_;
  Vector scaled_x_;
};

/// The preconditioner weight * S B S, where B is near the inverse of S A S.
class ScaledInverse {
public:
  /// Sets X = X B in place, for vectors that are the rows of X. The second block is scratch memory
  /// with as many rows.
  using Solve = std::function<void(const DenseBlock& vectors, const DenseBlock& scratch)>;

  ScaledInverse() = default;
  ScaledInverse(const ScaledMatrix& matrix, Space& storage, double weight, Index scratch_columns,
                Solve solve);

  /// These two are as in AbstractPreconditioner.
  void apply(const Vector& r, Vector& z) const { for_vectors_(r, z); }
  ColumnMap for_columns(Index most_pitch) const {
    return is_for_floats_ ? ColumnMap() : in_double(most_pitch);
  }

private:
  ColumnMap in_double(Index most_pitch) const;

  std::shared_ptr<Space> space_;
  Vector scale_;
  double weight_ = 1;
  Index scratch_columns_ = 0;
  Solve solve_;
  bool is_for_floats_ = false;
  VectorMap for_vectors_;
};

}  // namespace thalweg::detail
