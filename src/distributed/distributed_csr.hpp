// The algebra of distributed sparse matrices. Each function is collective, and leaves all but the
// boundary rows to the back end's primitive of the same name.
#pragma once

#include "distributed/couplings.hpp"
#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

/// Returns a rank's rows of a square matrix. `columns` is null for a single process.
DistributedCsr square_matrix(DistributedAlgebra& algebra, const CsrMatrix& rows,
                             const SharedMap& columns);

/// The ghost columns become ghost rows.
DistributedCsr transpose(DistributedAlgebra& algebra, const DistributedCsr& matrix);

/// Adds the ghost rows to those of their owners.
DistributedCsr assemble(DistributedAlgebra& algebra, const DistributedCsr& matrix);

/// Returns R A P, assembled, where R is the transpose of P. `width` is as in SparseAlgebra.
DistributedCsr galerkin_product(DistributedAlgebra& algebra, const DistributedCsr& restriction,
                                const DistributedCsr& matrix, const DistributedCsr& prolongation,
                                int width);

/// A matrix in the form that its distributed product takes.
struct BlockAndCouplings {
  CsrMatrix block;
  Couplings couplings;
};

/// The matrix may have ghost rows or ghost columns, but not both.
BlockAndCouplings split_blocks(DistributedAlgebra& algebra, const DistributedCsr& matrix);

}  // namespace thalweg::detail
