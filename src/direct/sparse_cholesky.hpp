// The Cholesky factorisation of a sparse symmetric matrix on the host, by CHOLMOD if its plugin is
// there, and otherwise by LAPACK's band solver.
#pragma once

#include <optional>
#include <vector>

#include "direct/cholesky_engine.hpp"
#include "direct/shifted_factorization.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail {

/// Whether the CHOLMOD plugin can be loaded. The first call loads it.
bool has_cholmod();

/// Whether LAPACK can be loaded, and there is ample room for factors of so many bytes on the host,
/// and for the buffers that an optimised BLAS reserves. Some abort or hang where they cannot.
bool may_factorize(double bytes);

/// A matrix is given in host memory, with rows that need not be sorted, and only its lower triangle
/// is read. Every call throws OutOfMemory if the factor does not fit.
class SparseCholesky {
public:
  explicit SparseCholesky(std::unique_ptr<CholeskyEngine> engine = nullptr)
      : engine_(std::move(engine)) {}

  /// Runs the symbolic factorisation, unless it has been run for this pattern. The matrix must have
  /// rows.
  FactorSize analyse(const CsrView& matrix);

  /// Does the same for a factorisation that is optional. Returns nothing if the factor would take
  /// more than half of the memory that is left.
  std::optional<FactorSize> analyse_within_memory(const CsrView& matrix);

  struct Report {
    FactorSize size;
    /// The number of factorisations that broke down before one with a larger shift succeeded.
    Index failures = 0;
    /// Whether an earlier factorisation had the same pattern, and so the same analysis.
    bool reused_analysis = false;
  };

  /// Factorises the matrix, scaled to a unit diagonal. A row is left out, and so is zero in every
  /// solution, unless its diagonal entry is positive.
  Report factorize(const CsrView& matrix, const ShiftPolicy& policy);

  /// Multiplies vectors, which follow one another, by an inverse.
  void solve(Inverse which, std::span<double> vectors);

  /// Frees the factor's values, and keeps the analysis.
  void release();

private:
  LowerTriangle pattern() const { return {offsets_, columns_, {}}; }
  bool has_pattern_of(const CsrView& matrix) const;
  std::vector<double> scaled_values(const CsrView& matrix);

  std::unique_ptr<CholeskyEngine> engine_;
  std::vector<Index> offsets_;
  std::vector<Index> columns_;
  /// It is empty until the pattern has been analysed.
  std::optional<FactorSize> size_;
  bool was_factorised_ = false;
  std::vector<double> scale_;
};

}  // namespace thalweg::detail
