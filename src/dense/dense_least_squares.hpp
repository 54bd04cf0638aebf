// Dense linear least squares of any shape and rank, on the host.
#pragma once

#include "dense/householder.hpp"

namespace thalweg::detail {

/// Solves by QR with column pivoting. The columns are first scaled to a norm of about 1, so that
/// the numerical rank does not depend on their units.
class DenseLeastSquares {
public:
  /// Factorises a matrix whose entries are finite, and accurate to the relative error `precision`.
  DenseLeastSquares(HostMatrix matrix, double precision);

  Index rank() const { return rank_; }

  /// Returns the minimum-norm minimiser of ||A x - b||, iteratively refined until it is as accurate
  /// as the data allow.
  std::vector<double> solve(std::span<const double> b);

  /// Returns the norm of the projection of b onto the range of A.
  double projected_norm(std::vector<double> b);

  /// Returns `sigma` times the square roots of the diagonal of (A'A)^-1. A must have full column
  /// rank.
  std::vector<double> standard_errors(double sigma);

private:
  /// Returns the basic solution: a minimiser that uses only the independent columns.
  std::vector<double> solve_basic(std::span<const double> b);
  /// Returns b - r - A x, summed in twice double precision.
  std::vector<double> remainder(std::span<const double> b, std::span<const double> r,
                                std::span<const double> x) const;

  /// The power of two that each column has been multiplied by.
  std::vector<double> scale_;
  HostMatrix matrix_;
  PivotedQr qr_;
  Index rank_ = 0;
};

}  // namespace thalweg::detail
