// Sparse lower triangular matrices G such that G'G is near the inverse of A.
//
// G'G is positive definite whatever the entries of G, so neither rounding them to float nor leaving
// some out can spoil it.
#pragma once

#include "precond/setting.hpp"

namespace thalweg::detail {

struct InverseFactor {
  HostCsr rows;
  /// The rows at which a factorisation met no positive pivot, and so left a coupling out.
  Index repairs = 0;
};

/// G'G is the inverse of the diagonal blocks of A. A row without a positive diagonal entry is
/// empty.
InverseFactor invert_blocks(const HostCsr& matrix, Index block_size, const Setting& setting);

/// The factorised sparse approximate inverse (Kolotilina and Yeremin, 1993) of a matrix with sorted
/// rows and a positive diagonal. It takes the pattern of `earlier`, if given.
InverseFactor approximate_inverse(const HostCsr& matrix, const HostCsr* earlier,
                                  const Setting& setting);

/// 1 / sqrt(a(i,i)), or 0 where that is not positive.
cpu::Buffer<double> unit_diagonal_scale(const HostCsr& matrix, int threads);

}  // namespace thalweg::detail
