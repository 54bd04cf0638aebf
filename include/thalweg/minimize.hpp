// Minimisation of a smooth function, optionally with bounds or a convex penalty.
#pragma once

#include "thalweg/objective.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// Minimises the objective with `x` as the initial guess, and leaves the best iterate in `x`,
/// whatever the status. The last argument is a CustomDirection, which can supply a preconditioner
/// or the search direction.
///
/// Throws InvalidInput for an incomplete objective, an initial guess that is not finite, or options
/// that contradict each other. After any exception `x` is unchanged.
Result minimize(const Objective<double>& objective, VectorView<double> x,
                const Options& options = {}, const CustomDirection<double>& custom = {});
Result minimize(const Objective<float>& objective, VectorView<float> x, const Options& options = {},
                const CustomDirection<float>& custom = {});

/// The result of check_gradient().
struct GradientCheck {
  /// Whether every entry that was compared agrees to within the error of the finite differences.
  bool passed = true;
  /// The index of the entry that agrees worst, its value in the caller's gradient, and its value by
  /// finite differences.
  Index item = 0;
  double given = 0;
  double differenced = 0;
};

/// Compares the gradient at `x` with finite differences, at a few evaluations of the objective for
/// each entry. If x has more than `most_items` entries, that many are compared, evenly spaced from
/// the first to the last. Only the device, the stream and the thread count are taken from
/// `options`.
GradientCheck check_gradient(const Objective<double>& objective, VectorView<const double> x,
                             const Options& options = {}, Index most_items = 1000);
GradientCheck check_gradient(const Objective<float>& objective, VectorView<const float> x,
                             const Options& options = {}, Index most_items = 1000);

}  // namespace thalweg
