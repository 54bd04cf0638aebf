// The minimum of a smooth function, optionally plus a penalty.
#pragma once

#include "thalweg/objective.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg {

/// Descends from the start in `x`, and leaves there the best x found, whatever the status.
///
/// Throws InvalidInput for an incomplete objective, a start that is not finite, or options that
/// make no sense together. After any exception `x` is as it was.
Result minimize(const Objective<double>& objective, VectorView<double> x,
                const Options& options = {}, const Steering<double>& steering = {});
Result minimize(const Objective<float>& objective, VectorView<float> x, const Options& options = {},
                const Steering<float>& steering = {});

/// The item of a gradient that agrees least with finite differences of the value.
struct GradientCheck {
  /// Whether every item compared agrees as well as the differences can tell.
  bool passed = true;
  Index item = 0;
  double given = 0;
  double differenced = 0;
};

/// Compares the gradient at `x` with differences, at a few values an item. Of a longer x it takes
/// `most_items`, evenly spread from the first to the last. Of the options it takes the device,
/// stream and threads.
GradientCheck check_gradient(const Objective<double>& objective, VectorView<const double> x,
                             const Options& options = {}, Index most_items = 1000);
GradientCheck check_gradient(const Objective<float>& objective, VectorView<const float> x,
                             const Options& options = {}, Index most_items = 1000);

}  // namespace thalweg
