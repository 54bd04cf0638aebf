// Linear least squares: the minimum of ||A x - b||^2 / 2.
#pragma once

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// What is added to, or changed in, the plain problem.
template <Real T = double>
struct Regression {
  /// One for each row, at least 0, which multiplies its squared residual. Empty means ones.
  VectorView<const T> weights{};
  /// Adds a column of ones after the last, so x has one item more. The three terms below leave
  /// that item alone.
  bool intercept = false;
  /// Adds ridge ||x||^2 / 2.
  double ridge = 0;
  /// Adds l1 ||x||_1: the lasso.
  double l1 = 0;
  bool nonnegative = false;
  /// A promise that the columns are independent, which saves an iterative method from checking.
  bool full_rank = false;
};

/// Leaves in `x` the best x found, whatever the status. A may have any shape and rank; without l1
/// or nonnegative, the answer is the shortest of the minimisers, whatever start `x` holds.
///
/// Throws InvalidInput for wrong lengths, numbers that are not finite, or options that make no
/// sense together. After any exception `x` is as it was.
Result lstsq(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options = {}, const Regression<double>& regression = {});
Result lstsq(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options = {}, const Regression<float>& regression = {});

}  // namespace thalweg
