// A triangular factor R of a regression's matrix M, for which R'R is near M'M. Its inverse N
// preconditions LSMR, and tells the rank and the standard errors.
//
// M has the weights, the intercept's column and the rows of any ridge, and its columns are scaled
// to norm 1. The factor is on the host of the first rank.
#pragma once

#include "dense/triangular.hpp"
#include "least_squares/linear/regression_source.hpp"
#include "least_squares/linear/restarted_lsmr.hpp"
#include "space/dense_blocks.hpp"

namespace thalweg::detail {

struct ColumnFactor {
  Preconditioner kind = Preconditioner::sketch;
  /// Multiplies a whole vector by N. Only the first rank may call it.
  HostOperator multiply{};
  /// An estimate of the norm of N, which is about the condition number.
  double inverse_norm = 1;
  /// Whether the factor resolves every singular value, so that the next two fields hold.
  bool is_reliable = false;
  Index rank = 0;
  /// These are of the unscaled columns. Empty columns need not be among them.
  ColumnDependencies dependencies{};
  /// It is R on the first rank, if that is dense. Its columns are the independent ones.
  std::shared_ptr<const HostMatrix> triangle{};
  /// The standard errors that R gives have about this relative error, once they are multiplied by
  /// the correction. It is infinite if R is not dense.
  double error_of_errors = HUGE_VAL;
  double correction = 1;
};

/// What turns a problem's matrix into M, for all columns. An empty column has the scale 0.
struct ColumnScales {
  explicit ColumnScales(const LoadedRegression& problem);

  std::vector<double> scale;
  /// The scaled entries of the ridge's rows.
  std::vector<double> damping;
};

/// Returns the same problem without the centring that is done within each product, so that its
/// matrix is a stored one.
LoadedRegression without_means(LoadedRegression problem);

/// Calls visit(block, first) with the rank's dense rows of M, without the ridge's, about `height`
/// at a time. Each is a column of the block, and `first` counts over all ranks.
void for_each_row_block(const RegressionSource& source, const LoadedRegression& problem,
                        const DenseEntries& entries, const ColumnScales& scales,
                        DenseAlgebra& algebra, Index height,
                        const std::function<void(const DenseBlock&, Index)>& visit);

/// Sets the factor's first three numbers and its product, given R for some of `size` columns.
void take_triangle(HostMatrix triangle, std::vector<Index> columns, Index size,
                   ColumnFactor& factor);

/// Gives all ranks the numbers and the dependencies of the first.
void share_findings(const Space& rows, ColumnFactor& factor);

/// Returns what makes LSMR use the factor. Both arguments must outlive it.
LsmrControl control_with(const ColumnFactor& factor, const LoadedRegression& problem);

/// Fills in the rank and the standard errors, as far as the factor tells them. The result must have
/// its residual.
void put_findings(const ColumnFactor& factor, const RegressionSource& source,
                  const LoadedRegression& problem, const ResolvedOptions& options, Result& result);

}  // namespace thalweg::detail
