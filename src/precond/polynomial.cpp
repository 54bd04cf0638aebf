#include "precond/polynomial.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace thalweg::detail {
namespace {

std::vector<double> weights_over(int degree, double lower, double upper) {
  std::vector<double> weights(degree);
  for (int k = 0; k < degree; ++k) {
    const double angle = std::numbers::pi * (k + 0.5) / degree;
    weights[k] = 2 / (upper + lower - (upper - lower) * std::cos(angle));
  }
  return weights;
}

}  // namespace

std::vector<double> chebyshev_weights(const Spectrum& estimate) {
  constexpr int degree = 5;
  if (!std::isfinite(estimate.max) || estimate.max <= 0) {
    // The matrix is not positive definite, as the solve will find.
    return {1};
  }
  const double upper = 1.05 * estimate.max;
  // Reaching lower would bring the polynomial near 0 inside the spectrum too.
  const double lower = std::max(estimate.min, upper / (4 * degree * degree));
  return weights_over(degree, lower, upper);
}

std::vector<double> smoother_weights(int degree, double upper) {
  // Each degree reaches further down, and the coarse level sees to what lies below.
  constexpr std::array widths{3.3, 7.0, 12.0};
  return weights_over(degree, upper / widths.at(degree - 1), upper);
}

}  // namespace thalweg::detail
