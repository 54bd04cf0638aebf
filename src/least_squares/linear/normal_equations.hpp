// The factor of a regression from the Cholesky factorisation of M'M. Forming that squares the
// condition number, so the factor is reliable only up to a condition number of a few millions.
// Beyond that it is shifted, and still preconditions.
#pragma once

#include "direct/sparse_cholesky.hpp"
#include "least_squares/linear/column_factor.hpp"

namespace thalweg::detail {

/// Every rank's rows must be stored dense, and the problem must have no means. The call is
/// collective.
ColumnFactor factorize_dense_normal_equations(const RegressionSource& source,
                                              const LoadedRegression& problem);

/// The same for any stored matrix, in stages that each tell more about the cost of the rest. Every
/// call is collective, and returns the same on all ranks.
class SparseNormalEquations {
public:
  /// Brings the rows to the first rank. The problem must outlive it.
  SparseNormalEquations(RegressionSource& source, const LoadedRegression& problem, int threads);

  /// Returns the multiplications that forming M'M takes.
  double products() const { return products_; }

  /// These two do what estimate_fill() and SparseCholesky::analyse_within_memory() do.
  FactorSize estimate(const std::function<bool(const FactorSize&)>& is_too_large);
  std::optional<FactorSize> analyse();

  ColumnFactor factorize();

private:
  const CsrMatrix& gram();
  FactorSize shared(FactorSize size) const;

  const LoadedRegression& problem_;
  int threads_;
  ColumnScales scales_;
  CsrMatrix rows_;
  double products_ = 0;
  std::optional<CsrMatrix> gram_;
  std::shared_ptr<SparseCholesky> cholesky_ = std::make_shared<SparseCholesky>();
};

}  // namespace thalweg::detail
