// Dense linear least squares of any shape and rank, on the host.
#pragma once

#include "dense/householder.hpp"

namespace thalweg::detail {

/// The columns are scaled to about length 1 first, so the rank does not depend on their units.
class DenseLeastSquares {
public:
  /// The entries are finite, and good to the relative error `precision`.
  DenseLeastSquares(HostMatrix matrix, double precision);

  Index rank() const { return rank_; }

  /// The shortest minimiser of ||A x - b||, refined until it is as good as the data allow.
  std::vector<double> solve(std::span<const double> b);

  /// Of the part of b that the columns span.
  double projected_norm(std::vector<double> b);

  /// The square roots of the diagonal of (A'A)^-1, times `sigma`. Only for a rank that is full.
  std::vector<double> standard_errors(double sigma);

private:
  /// A minimiser that uses the independent columns alone.
  std::vector<double> solve_basic(std::span<const double> b);
  /// b - r - A x, in twice double precision.
  std::vector<double> remainder(std::span<const double> b, std::span<const double> r,
                                std::span<const double> x) const;

  /// What each column has been multiplied by: a power of two.
  std::vector<double> scale_;
  HostMatrix matrix_;
  PivotedQr qr_;
  Index rank_ = 0;
};

}  // namespace thalweg::detail
