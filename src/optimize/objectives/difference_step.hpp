// Chooses the step of a central finite difference from the function's own noise and curvature.
//
// The function F may be a scalar or a vector, since only the norms of its differences are used.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

namespace thalweg::detail {

/// The norms of the differences of F along one variable, over a step h.
///
/// Where x - h is outside the domain or the bounds, the one-sided forms serve as well:
/// ||4 F(x + h) - 3 F(x) - F(x + 2 h)|| / 2 and ||F(x + 2 h) - 2 F(x + h) + F(x)||, or their mirror
/// images. Where neither side can be used, a norm is not finite.
struct DifferenceSizes {
  /// The h that was really taken, after x + h was rounded. It is positive.
  double step = 0;
  /// ||F(x + h) - F(x - h)|| / 2.
  double first = 0;
  /// ||F(x + h) - 2 F(x) + F(x - h)||.
  double second = 0;

  bool is_finite() const { return std::isfinite(first) && std::isfinite(second); }
  double change() const { return std::max(first, second); }
};

/// Evaluates the differences over about this step, and keeps the quotient for its own use.
using TakeDifference = std::function<DifferenceSizes(double step)>;

/// The difference that was chosen, and how far it can be trusted.
struct ChosenDifference : DifferenceSizes {
  /// The norm of the error in one value of F.
  double noise = 0;

  /// Estimates the norm of the error in the quotient. At a well chosen step, truncation adds no
  /// more than the noise does.
  double error() const { return 2 * noise / step; }
  /// Estimates the norm of F'', no lower than the noise lets it be seen. It is 0 if F is level.
  double curvature() const { return change() > noise ? std::max(second, noise) / step / step : 0; }
};

/// The difference step of one variable, which is carried from one derivative to the next.
///
/// The step balances the noise in F against its curvature (Gill, Murray, Saunders and Wright,
/// 1983). The noise is taken to be rounding in the number type until the differences contradict
/// that, as those of a function computed in float do. It is then measured (More and Wild, 2011).
class DifferenceStep {
public:
  /// `epsilon` is the machine epsilon of the variable's number type.
  explicit DifferenceStep(double epsilon) : epsilon_(epsilon), precision_(epsilon) {}

  /// Calls `difference`, as a rule once, and always last with the step that it chooses. `item` is
  /// the variable's value. `size` is the norm of F, or of the terms that F is a sum of if that is
  /// known to be larger.
  ChosenDifference take(double item, double size, const TakeDifference& difference);

  /// Makes the next take() test its step against others and measure the noise afresh, which takes
  /// from three to about ten differences. A method does this before it trusts error(), and when it
  /// can make no progress.
  void recheck() { is_doubted_ = true; }

  /// Sets a least noise relative to `size`, as other variables have shown it. Without one, a short
  /// step may see only a smooth term of F, and miss another that is coarsely rounded.
  void assume_precision(double precision) { least_precision_ = precision; }

  /// The noise that was measured where F had cancelled to nearly nothing, or else 0. Another
  /// variable may lend its own.
  double floor() const { return floor_; }
  void assume_floor(double noise) { floor_ = std::max(floor_, noise); }

  /// The noise in F relative to its size. It is at least the machine epsilon.
  double precision() const { return precision_; }

private:
  class Search;

  double epsilon_;
  double precision_;
  double least_precision_ = 0;
  double floor_ = 0;
  /// The size of F at the first take().
  std::optional<double> first_size_;
  /// It is 0 before the first difference.
  double step_ = 0;
  bool is_doubted_ = false;
};

}  // namespace thalweg::detail
