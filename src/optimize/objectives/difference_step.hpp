// Chooses the step of a central finite difference from the function's own noise and curvature.
//
// The function F may be a scalar or a vector, since only the norms of its differences are used.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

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

  /// The noise in F relative to its size. It is at least the machine epsilon.
  double precision() const { return precision_; }

private:
  class Search;

  double epsilon_;
  double precision_;
  /// It is 0 before the first difference.
  double step_ = 0;
  bool is_doubted_ = false;
};

/// Returns difference(step) for the best step. That result must have `step`, `change` and
/// is_finite(). `size` is the magnitude of the function, whose rounding error a change must exceed.
///
/// The step starts in proportion to `item`, the variable's value, and is lengthened while its
/// effect is lost to rounding. Beyond the step for a variable of size 1, any clear effect will do.
template <class Difference>
auto with_best_step(double item, double size, double epsilon, const Difference& difference) {
  constexpr int most_tries = 8;
  constexpr double growth = 100;
  const double share = std::cbrt(epsilon);
  auto best = difference(share * (item != 0 ? std::abs(item) : 1));
  for (int tries = 1; tries < most_tries; ++tries) {
    const bool is_short = best.step < share;
    if (best.change > (is_short ? share * share : growth * epsilon) * size) {
      break;
    }
    // A minute item says nothing about the scale of its variable.
    const double longer = std::max(growth * best.step, tries > 1 ? share : 0);
    auto next = difference(is_short ? std::min(longer, share) : longer);
    if (!next.is_finite() && best.is_finite()) {
      break;
    }
    best = std::move(next);
  }
  return best;
}

}  // namespace thalweg::detail
