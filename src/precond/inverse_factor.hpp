// Sparse lower triangular matrices G such that G'G is near the inverse of A.
//
// G'G is positive definite whatever the entries of G, so neither rounding them to float nor leaving
// some out can spoil it.
#pragma once

#include "distributed/distributed_csr.hpp"
#include "precond/preconditioner.hpp"

namespace thalweg::detail {

struct InverseFactor {
  DistributedCsr rows;
  /// The rows of all ranks at which a factorisation met no positive pivot, and so left a coupling
  /// out.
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
InverseDiagonal invert_diagonal(DistributedAlgebra& algebra, const CsrView& matrix,
                                const double* floors = nullptr);

/// Returns the scale of the rows and columns that gives the matrix a unit diagonal, for the
/// items of a map.
SharedArray<double> unit_diagonal_scale(DistributedAlgebra& algebra,
                                        const InverseDiagonal& diagonal, const IndexMap& columns);

/// Returns a G for which G'G is the inverse of the diagonal blocks of A. A row that `diagonal`
/// leaves out has only zeros. No block crosses ranks.
InverseFactor invert_blocks(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const InverseDiagonal& diagonal, Index block_size, double least_pivot);

/// Loads a matrix that a set-up has made, for the vectors of a space's number type.
FusedProduct load_product(DistributedAlgebra& algebra, Space& space, const DistributedCsr& matrix);

/// G and its transpose on a back end.
class LoadedFactor {
public:
  LoadedFactor() = default;
  LoadedFactor(DistributedAlgebra& algebra, Space& space, const DistributedCsr& factor)
      : factor_(load_product(algebra, space, factor)),
        transposed_(load_product(algebra, space, transpose(algebra, factor))) {}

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
