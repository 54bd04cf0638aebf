// Sparse lower triangular matrices G such that G'G is near the inverse of A.
//
// G'G is positive definite whatever the entries of G, so neither rounding them to float nor leaving
// some out can spoil it.
#pragma once

#include "common/setup/sparse_algebra.hpp"
#include "precond/preconditioner.hpp"

namespace thalweg::detail {

struct InverseFactor {
  CsrMatrix rows;
  /// The rows at which a factorisation met no positive pivot, and so left a coupling out.
  Index repairs = 0;
};

/// The diagonal D of a matrix, in back-end memory.
struct InverseDiagonal {
  /// The reciprocals, with 0 for an entry that is not positive.
  SharedArray<double> items;
  /// Gershgorin's bound on the eigenvalues of D^-1 A, which is at least 1.
  double bound = 1;
};

/// An entry counts as positive only above its item of `floors`, unless that is null.
InverseDiagonal invert_diagonal(SparseAlgebra& algebra, const CsrView& matrix,
                                const double* floors = nullptr);

/// Returns the scale of the rows and columns that gives the matrix a unit diagonal.
SharedArray<double> unit_diagonal_scale(SparseAlgebra& algebra, const InverseDiagonal& diagonal,
                                        Index rows);

/// Returns a G for which G'G is the inverse of the diagonal blocks of A. A row that `diagonal`
/// leaves out has only zeros.
InverseFactor invert_blocks(SparseAlgebra& algebra, const CsrView& matrix,
                            const InverseDiagonal& diagonal, Index block_size, double least_pivot);

/// G and its transpose on a back end.
class LoadedFactor {
public:
  LoadedFactor() = default;
  LoadedFactor(SparseAlgebra& algebra, Space& space, const CsrMatrix& factor)
      : factor_(space.load_csr(factor)), transposed_(space.load_csr(algebra.transpose(factor))) {}

  /// Sets z = G'G r, for vectors or for multi-vectors. `between` is scratch memory of their size.
  void apply(const Vector& r, Vector& between, Vector& z, Index pitch) const {
    factor_(r, {.y = between.data(), .pitch = pitch});
    transposed_(between, {.y = z.data(), .pitch = pitch});
  }

private:
  FusedProduct factor_;
  FusedProduct transposed_;
};

/// The part that block Jacobi and FSAI share, once they have found G.
class FactoredPreconditioner : public AbstractPreconditioner {
public:
  void apply(const Vector& r, Vector& z) final { factor_.apply(r, between_, z, 1); }
  ColumnMap for_columns(LoadedMatrix& matrix, Index most_pitch) final;
  void release() final;
  SetupCounts statistics() const final { return counts_; }

protected:
  void load(const InverseFactor& factor, SetupContext& context, int block_size);

private:
  Space* space_ = nullptr;
  LoadedFactor factor_;
  Vector between_;
  SetupCounts counts_;
};

}  // namespace thalweg::detail
