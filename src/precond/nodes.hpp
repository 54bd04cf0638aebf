// Finds the nodes of a matrix: runs of consecutive rows that belong to one point of a mesh.
#pragma once

#include "matrix/host_csr.hpp"

namespace thalweg::detail {

/// Returns the unknowns of a node, from 1 to 6, judged by how full square blocks of each size are.
int detect_node_size(const HostCsr& matrix);

/// Returns the matrix with a row and a column for each node. An entry is the norm of a block of the
/// matrix scaled to a unit diagonal, negated off the diagonal as in a Laplacian.
HostCsr amalgamate(const HostCsr& matrix, int node_size, int threads);

}  // namespace thalweg::detail
