// Linear least squares: minimising ||A x - b||^2 / 2.
#pragma once

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// The weights, regularisation and constraints of a linear least-squares problem.
template <Real T = double>
struct Regression {
  /// A non-negative weight for each row, which multiplies its squared residual. If this is empty,
  /// all weights are 1.
  VectorView<const T> weights{};
  /// Whether to append a column of ones to A, which gives x one more entry. `ridge`, `l1` and
  /// `nonnegative` do not apply to that entry.
  bool intercept = false;
  /// The weight of Tikhonov regularisation, which adds ridge ||x||^2 / 2 to the objective.
  double ridge = 0;
  /// The weight of the lasso penalty, which adds l1 ||x||_1 to the objective.
  double l1 = 0;
  /// Whether x is constrained to x >= 0.
  bool nonnegative = false;
  /// Setting this promises that the columns of A are linearly independent, so that an iterative
  /// method can skip its rank check.
  bool full_rank = false;
};

/// Minimises ||A x - b||^2 / 2, and leaves the best iterate in `x`, whatever the status. A may have
/// any shape and rank. Unless `l1` or `nonnegative` is set, the result is the minimum-norm
/// solution, whatever initial guess `x` holds. Where rounding would make that a worse fit, the
/// result keeps the fit, and has a warning.
///
/// With a communicator, each rank gives its rows of A, with all columns, and its entries of b and
/// the weights. Either every rank gives the same whole x, or each gives its own part. The parts are
/// consecutive in the order of the ranks, and may have any lengths that add up to the whole. A rank
/// gets back, and its callback sees, the entries that it gave.
///
/// Throws InvalidInput for wrong lengths, numbers that are not finite, or options that contradict
/// each other. After any exception `x` is unchanged.
Result lstsq(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options = {}, const Regression<double>& regression = {});
Result lstsq(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options = {}, const Regression<float>& regression = {});

}  // namespace thalweg
