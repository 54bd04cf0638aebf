#include "optimize/objectives/differences.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "optimize/objectives/difference_step.hpp"

namespace thalweg::detail {

/// The difference is one-sided where the other side is outside the domain.
Differences::Slope Differences::central(Index i, double item, double value, double step) {
  Space& space = problem_.space();
  std::array<double, 2> places{space.rounded(item - step), space.rounded(item + step)};
  std::array<double, 2> values{};
  for (int side = 0; side < 2; ++side) {
    space.write({&places[side], 1}, probe_.x, i);
    problem_.evaluate_value(probe_);
    const bool inside = std::isfinite(probe_.value);
    values[side] = inside ? probe_.value : value;
    places[side] = inside ? places[side] : item;
  }
  space.write({&item, 1}, probe_.x, i);
  return {(values[1] - values[0]) / (places[1] - places[0]), step,
          std::max(std::abs(values[0] - value), std::abs(values[1] - value))};
}

Differences::Slope Differences::partial(Index i, double item, double value) {
  return with_best_step(item, std::abs(value), problem_.space().epsilon(),
                        [&](double step) { return central(i, item, value, step); });
}

void Differences::gradient(Point& point) {
  Space& space = problem_.space();
  space.copy(point.x, probe_.x);
  std::vector<double> items = space.read(point.x);
  for (Index i = 0; i < space.size(); ++i) {
    items[i] = partial(i, items[i], point.value).value;
  }
  space.write(items, point.gradient, 0);
}

void Differences::hessian_product(const Point& at, const Vector& v, Vector& product) {
  Space& space = problem_.space();
  const double length = space.norm(v);
  if (length == 0) {
    space.fill(product, 0);
    return;
  }
  // In proportion to the items of x that v moves, or to 1 if they are smaller.
  space.multiply(at.x, v, probe_.x);
  const double size = std::max(1.0, space.norm(probe_.x) / length);
  double step = problem_.hessian_precision() * size / length;
  for (int side = 0; side < 2; ++side) {
    step = side == 0 ? step : -step;
    space.assign(probe_.x, {{1, at.x}, {step, v}});
    problem_.evaluate(probe_);
    if (std::isfinite(probe_.value)) {
      space.assign(product, {{1 / step, probe_.gradient}, {-1 / step, at.gradient}});
      return;
    }
  }
  space.fill(product, probe_.value);
}

GradientCheck Differences::check(const Point& point, Index most_items) {
  Space& space = problem_.space();
  const double epsilon = space.epsilon();
  space.copy(point.x, probe_.x);
  const std::vector<double> x = space.read(point.x);
  const std::vector<double> gradient = space.read(point.gradient);
  const Index count = std::min(most_items, space.size());
  GradientCheck worst;
  double worst_excess = -1;
  for (Index k = 0; k < count; ++k) {
    const Index i = count > 1 ? k * (space.size() - 1) / (count - 1) : 0;
    const Slope slope = partial(i, x[i], point.value);
    // A longer step shows the error of truncation. That of rounding is from f and from x.
    const double truncation = central(i, x[i], point.value, 4 * slope.step).value - slope.value;
    const double rounding =
        epsilon * (std::abs(point.value) + slope.change * (1 + std::abs(x[i]) / slope.step));
    const double allowed = std::abs(truncation) + std::cbrt(epsilon) * std::abs(slope.value) +
                           32 * rounding / slope.step;
    const double miss = std::abs(gradient[i] - slope.value);
    const double excess = miss == 0 ? 0 : miss / allowed;
    if (std::isnan(excess)) {
      return {false, i, gradient[i], slope.value};
    }
    if (excess > worst_excess) {
      worst_excess = excess;
      worst = {excess <= 1, i, gradient[i], slope.value};
    }
  }
  return worst;
}

}  // namespace thalweg::detail
