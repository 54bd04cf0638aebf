// Chooses the step of a central finite difference.
#pragma once

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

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
