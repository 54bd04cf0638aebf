// A rough size of a sparse Cholesky factor, at a small part of the cost of the symbolic
// factorisation. It tells whether that is worth running.
#pragma once

#include <functional>

#include "direct/factor_size.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail {

/// Returns the size that the factor of a very thin mesh has, with so many rows and entries.
FactorSize least_likely_fill(double rows, double entries);

/// Estimates the factor of a matrix with the size of `whole`, from a part that is in host memory:
/// all of it, or a rank's diagonal block. It tends to be low, and is within a factor of about 4 in
/// the entries and 10 in the flops on meshes. It is far too high on trees.
///
/// The estimate grows as more of the graph is seen, and is returned as soon as it is too large.
FactorSize estimate_fill(const CsrView& part, FactorSize whole,
                         const std::function<bool(const FactorSize&)>& is_too_large);

}  // namespace thalweg::detail
