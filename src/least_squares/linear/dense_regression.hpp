// Solves a regression directly, from a dense copy on the host.
#pragma once

#include <optional>

#include "dense/householder.hpp"
#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// All rows of a regression, without their weights.
struct HostRegression {
  /// It includes the intercept's column, and has a further row of zeros for each column if there is
  /// a ridge.
  HostMatrix matrix;
  std::vector<double> b;
  /// The square root of each row's weight.
  std::vector<double> row_scale;
  bool single_precision = false;
};

/// What a direct solve has learnt beside x. It is plain data, so that it can be sent to other
/// ranks.
struct DenseFindings {
  Index rank = 0;
  /// The norm of the weighted residual of x, without the rounding of the products.
  double residual_norm = 0;
  /// The estimated relative error of x.
  double sensitivity = 0;
  /// Whether x is longer than the shortest minimiser, whose rounding would have spoilt the fit.
  bool is_longer = false;
  /// Whether a column counts as dependent but may differ from the others in its last digits.
  bool lost_a_column = false;
  /// Whether a large offset was subtracted from a column or from b.
  bool was_centred = false;
};

struct DenseAnswer {
  /// Its items are numbers of the caller's type.
  std::vector<double> x;
  DenseFindings findings{};
  /// These are as in Result.
  std::vector<double> standard_errors{};
};

/// Returns the shortest minimiser, by QR. The terms must have no penalty but a ridge.
DenseAnswer solve_by_qr(HostRegression data, const Regression<double>& terms);

/// Returns the minimiser under `l1` or `nonnegative`, starting from x, or nothing if that takes
/// more than `most_work`.
std::optional<DenseAnswer> solve_with_penalty(HostRegression data, const Regression<double>& terms,
                                              const std::vector<double>& x, double most_work);

}  // namespace thalweg::detail
