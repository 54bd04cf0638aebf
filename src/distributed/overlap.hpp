// A rank's diagonal block, extended by the nearby rows of earlier ranks, from which it can find its
// rows of a lower triangular factor. Both functions are collective.
#pragma once

#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

/// Returns a map whose ghosts are the items before the rank's own that its rows reach within a few
/// couplings. A layer is left out if the overlap is large already, as it is for rows in a poor
/// order.
SharedMap find_overlap(DistributedAlgebra& algebra, const DistributedCsr& matrix);

/// Returns the matrix's principal submatrix on the overlap and the rank's own rows, in that order
/// and with sorted rows.
CsrMatrix overlapping_block(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const IndexMap& overlap);

}  // namespace thalweg::detail
