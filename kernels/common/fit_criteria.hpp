// The tests on one parameter at the end of a fit, which single and batched fits share.
#pragma once

#include <cmath>
#include <limits>

#include "common/accuracy_limits.hpp"
#include "options/bounds.hpp"
#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// What the linear model at the end of a fit says of one parameter. Each test compares quantities
/// of the same unit, so none depends on the units of the parameter or of the residuals.
struct ParameterAtEnd {
  /// Changes in the residual of up to this many times its rounding error prove nothing.
  static constexpr double noise_margin = 16;

  double value;
  Bound bound;
  /// The norm of the parameter's column of the Jacobian, and its entry of the gradient J'r.
  double column_norm;
  double gradient;
  /// The norm of the residual r, and that of its rounding error.
  double residual_norm;
  double rounding;

  THALWEG_HOST_DEVICE bool is_on_bound() const {
    return value <= bound.lower || value >= bound.upper;
  }

  /// Estimates by how much the residual would change if the parameter were doubled.
  THALWEG_HOST_DEVICE double effect() const { return column_norm * std::fabs(value); }

  /// Whether the parameter has no effect here. A value of 0 says nothing of its scale.
  THALWEG_HOST_DEVICE bool is_idle() const {
    return column_norm == 0 || (value != 0 && effect() <= noise_margin * rounding);
  }

  /// Whether the cosine between the column and the residual is at most `cosine`.
  THALWEG_HOST_DEVICE bool is_orthogonal(double cosine) const {
    return column_norm == 0 || std::fabs(gradient) / column_norm <= cosine * residual_norm;
  }

  /// Whether a zero gradient leaves it open that this is a minimum. That is so on a bound that no
  /// slope presses the parameter against, and at a `start` that symmetry makes exactly stationary.
  /// `precision` is the relative error of the Jacobian.
  THALWEG_HOST_DEVICE bool needs_probing(double start, double precision) const {
    if (is_on_bound()) {
      return bound.lower < bound.upper && (is_idle() || is_orthogonal(std::sqrt(precision)));
    }
    // The errors in the Jacobian alone may have moved the parameter a little.
    const double cosine = noise_margin * precision;
    const bool has_stayed = column_norm * std::fabs(value - start) <= cosine * residual_norm;
    return column_norm == 0 || (has_stayed && is_orthogonal(cosine));
  }

  /// Whether a Gauss-Newton step would leave the parameter as it is, to half the digits that
  /// `tolerance` asks of the residual. Norms of the residual cannot show that for a parameter whose
  /// rows are far smaller than the others.
  THALWEG_HOST_DEVICE bool is_settled(double step, double tolerance) const {
    return std::fabs(step) <= std::sqrt(tolerance) * std::fabs(value);
  }

  /// Whether rounding leaves the parameter uncertain by over 1%, although it has a clear effect.
  /// `unit_error` is its standard error for residuals of unit variance, of which there are `rows`.
  THALWEG_HOST_DEVICE bool is_blurred(double unit_error, double rows) const {
    constexpr double clear = 1000;
    constexpr double deviations = 3;
    return effect() > clear * rounding &&
           deviations * unit_error * rounding / std::sqrt(rows) > large_error * std::fabs(value);
  }
};

}  // namespace thalweg::detail
