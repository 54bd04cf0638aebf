// Gauss-Newton steps for rows of any weights, by a QR whose errors are in proportion to each row.
#pragma once

#include "least_squares/nonlinear/linearization.hpp"

namespace thalweg::detail {

/// A Jacobian with equilibrated rows, and the weights that make it the caller's again.
struct WeightedJacobian {
  HostMatrix matrix;
  std::vector<double> weights;
  /// The norm of each column of `matrix`, and the rounding error of each equilibrated residual.
  Parameters norms;
  std::vector<double> roundings;
  /// The relative error of the entries. Those from differences also share the error of their row.
  double precision = 0;
  bool is_by_differences = false;
};

/// Takes the rows in by Givens rotations, from the heaviest to the lightest, with column pivoting
/// (Powell and Reid, 1969). A row that depends on heavier ones to within its own error is taken to
/// do so exactly, so that its error cannot outweigh the light rows (Hough and Vavasis, 1997).
class RowwiseQr {
public:
  RowwiseQr() = default;
  /// `r` is equilibrated as the Jacobian is. A parameter whose scale is 0 is held, and any other
  /// must have the norm of its column.
  RowwiseQr(const WeightedJacobian& jacobian, std::span<const double> r, Parameters scale);

  Index rank() const { return std::ssize(pivots_); }
  /// Whether the rows determine every parameter that is not held.
  bool is_regular() const;

  /// Returns the Gauss-Newton step, which is 0 for the parameters that are not determined.
  Parameters step() const;
  /// The norm of the weighted residual that the linear model leaves after that step.
  double remaining_norm() const { return remaining_norm_; }

  struct Errors {
    /// The standard errors for weighted residuals of unit variance.
    Parameters unit;
    /// The errors of the step that come from the rounding of each row.
    Parameters rounding;
  };
  Errors errors() const;

private:
  /// A row of the system, with estimates of the errors of its entries and of its right-hand side.
  struct Row {
    Parameters entries;
    double target = 0;
    double entry_error = 0;
    double target_error = 0;
  };

  static void rotate(Row& upper, Row& lower, Index pivot);
  void absorb(Row& row);
  Parameters solve(std::span<const double> targets) const;

  Parameters scale_;
  /// Row k of the triangle has zeros in the columns of the pivots before its own.
  std::vector<Row> triangle_;
  std::vector<Index> pivots_;
  double remaining_norm_ = 0;
};

}  // namespace thalweg::detail
