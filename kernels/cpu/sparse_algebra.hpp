// The CPU's sparse primitives, for the set-up of preconditioners.
#pragma once

#include <memory>

#include "common/contract.hpp"

namespace thalweg::detail::cpu {

std::unique_ptr<SparseAlgebra> make_sparse_algebra(int threads);

/// Implements SparseAlgebra::galerkin_product().
CsrMatrix galerkin_product(const CsrView& restriction, const CsrView& matrix,
                           const CsrView& prolongation, int width, int threads);

}  // namespace thalweg::detail::cpu
