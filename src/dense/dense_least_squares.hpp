// Dense linear least squares of any shape and rank, on the host.
#pragma once

#include "dense/householder.hpp"
#include "dense/minimum_norm.hpp"

namespace thalweg::detail {

/// Returns b - A x, summed in twice double precision.
std::vector<double> exact_residual(const HostMatrix& matrix, std::span<const double> b,
                                   std::span<const double> x);

/// Returns a dot product that is summed likewise.
double exact_dot(std::span<const double> a, std::span<const double> b);

/// The errors of a stored column, in units of its entries' relative precision.
inline constexpr double roundings_of_data = 4;

/// Returns the distance from the span of the others at which a column of norm 1 counts as
/// dependent, if the entries are accurate to the relative error `precision`.
double rank_threshold(const HostMatrix& matrix, double precision);

/// A minimiser that uses only the independent columns, and its residual b - A x. The residual is
/// that of the exact minimiser, and so does not show the rounding of x.
struct BasicSolution {
  std::vector<double> x;
  std::vector<double> residual;
};

/// Solves by QR with column pivoting. The columns are first scaled to a norm of about 1, so that
/// the numerical rank does not depend on their units.
class DenseLeastSquares {
public:
  /// Factorises a matrix whose entries are finite, and accurate to the relative error `precision`.
  DenseLeastSquares(HostMatrix matrix, double precision);

  /// Divides the columns by `sizes` instead of their norms. A column is then dependent if it is
  /// within `threshold` of the span of the others.
  DenseLeastSquares(HostMatrix matrix, std::span<const double> sizes, double threshold);

  Index rank() const { return rank_; }
  /// Returns the independent columns.
  std::vector<Index> basic_columns() const;
  ColumnDependencies dependencies();

  /// Returns the least sine of the angle between a basic column and the span of those before it. It
  /// estimates the reciprocal of their condition number.
  double least_sine() const;
  /// Returns the largest sine of the angle between a dependent column and the span of the basic
  /// ones.
  double largest_dropped_sine() const;

  /// Returns the minimum-norm minimiser of ||A x - b||, iteratively refined until it is as accurate
  /// as the data allow. If rounding would spoil the fit of that one, it returns the basic solution.
  std::vector<double> solve(std::span<const double> b);

  /// Minimises ||A x - b||^2 / 2 + slopes'x over the basic columns. No slopes stand for zeros.
  BasicSolution solve_basic(std::span<const double> b, std::span<const double> slopes = {});

  /// Returns the norm of the projection of b onto the range of A.
  double projected_norm(std::vector<double> b);

  /// Returns `sigma` times the square roots of the diagonal of (A'A)^-1. A must have full column
  /// rank.
  std::vector<double> standard_errors(double sigma);
  /// Returns the standard error of the combination c'x, under the same condition.
  double standard_error_of(std::span<const double> c, double sigma);

private:
  void find_rank();
  /// Returns the norm of the scaled column that is k-th in the order of the pivots.
  double norm_at(Index k) const { return norm_of(matrix_.column(qr_.pivot(k))); }
  /// Returns the norm of row k of the inverse of R's leading square.
  double inverse_row_norm(Index k);
  /// Returns b - A x.
  std::vector<double> residual_of(std::span<const double> b, std::vector<double> x) const;

  double threshold_;
  /// The power of two that each column has been multiplied by.
  std::vector<double> scale_;
  HostMatrix matrix_;
  PivotedQr qr_;
  Index rank_ = 0;
};

}  // namespace thalweg::detail
