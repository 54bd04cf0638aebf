// Brings a distributed matrix, and vectors, to the one rank that runs a serial library on them.
#pragma once

#include "distributed/index_map.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail {

/// Returns all ranks' rows on the root, with global column numbers, and no rows elsewhere. They are
/// in host memory, and in the numbering of `columns` unless that is null. The call is collective,
/// but for a single process, which passes a null partition.
CsrMatrix gather_rows(const Partition* partition, int root, const CsrMatrix& rows,
                      const IndexMap* columns);

/// Returns the plan by which the other ranks send their items to their places in the root's whole
/// vector. The root's own items are not moved.
Halo halo_to_root(const Partition& partition, int root);

}  // namespace thalweg::detail
