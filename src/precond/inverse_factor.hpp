// Sparse lower triangular matrices G such that G'G is near the inverse of A.
//
// G'G is positive definite whatever the entries of G, so neither rounding them to float nor leaving
// some out can spoil it.
#pragma once

#include "precond/preconditioner.hpp"

namespace thalweg::detail {

struct InverseFactor {
  HostCsr rows;
  /// The rows at which a factorisation met no positive pivot, and so left a coupling out.
  Index repairs = 0;
};

/// Returns a G for which G'G is the inverse of the diagonal blocks of A. A row without a positive
/// diagonal entry is empty.
InverseFactor invert_blocks(const HostCsr& matrix, Index block_size,
                            const PreconditionerConfig& config);

/// Returns 1 / sqrt(a(i,i)) for each row, or 0 where that entry is not positive.
cpu::Buffer<double> unit_diagonal_scale(const HostCsr& matrix, int threads);

/// Loads G and its transpose, and returns the product with G'G for the vectors of `space`.
inline VectorMap load_factor(Space& space, const HostCsr& factor, int threads) {
  return [g = space.load_csr(factor), g_transposed = space.load_csr(transpose(factor, threads)),
          between = space.allocate()](const Vector& r, Vector& z) mutable {
    g(r, between);
    g_transposed(between, z);
  };
}

/// The part that block Jacobi and FSAI share, once they have found G.
class FactoredPreconditioner : public AbstractPreconditioner {
public:
  void apply(const Vector& r, Vector& z) final { product_(r, z); }
  void release() final { product_ = {}; }
  SetupCounts statistics() const final { return counts_; }

protected:
  void load(const InverseFactor& factor, SetupContext& context, int block_size) {
    context.entries = {};
    const Index entries = 2 * factor.rows.entries();
    counts_ = {
        .block_size = block_size, .stored = entries, .work = entries, .repairs = factor.repairs};
    product_ = load_factor(context.storage, factor.rows, context.config.threads_for(factor.rows));
  }

private:
  VectorMap product_;
  SetupCounts counts_;
};

}  // namespace thalweg::detail
