#include "optimize/objectives/differences.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace thalweg::detail {
namespace {

constexpr double far_above_rounding = 1e3;

/// Whether a rise of f on one side of x shows the end of its domain, or a jump up, when f changes
/// by `other` on the other side.
bool is_wall(double rise, double other) {
  constexpr double abrupt = 1e6;
  return !std::isfinite(rise) || (other != 0 && rise > abrupt * std::abs(other));
}

}  // namespace

/// Returns f with variable i set to `item`, or NaN if that is outside its bounds.
double Differences::value_with(Index i, double item) {
  if (!std::isfinite(item) || bounds_[i].project(item) != item) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  problem_.space().write({&item, 1}, probe_.x, i);
  problem_.evaluate_value(probe_);
  return probe_.value;
}

/// The difference is central, or one-sided and of the same order where the other side is outside
/// the domain or beyond a jump.
Differences::Slope Differences::over_step(Index i, double item, double value, double step) {
  Space& space = problem_.space();
  const double room = std::max(item - bounds_[i].lower, bounds_[i].upper - item);
  // A step that is exact away from 0 is exact towards it too.
  const double h = space.rounded(std::abs(item) + std::min(step, room / 3)) - std::abs(item);
  if (h == 0) {
    return {0, {step, 0, 0}};
  }
  const auto rise = [&](double by) { return value_with(i, space.rounded(item + by)) - value; };
  const double left = rise(-h);
  const double right = rise(h);
  double first = (right - left) / 2;
  double second = right + left;
  if (is_wall(left, right) != is_wall(right, left)) {
    const double side = is_wall(left, right) ? 1 : -1;
    const double near = side > 0 ? right : left;
    const double far = rise(2 * side * h);
    first = side * (4 * near - far) / 2;
    second = far - 2 * near;
  }
  space.write({&item, 1}, probe_.x, i);
  return {first / h, {h, std::abs(first), std::abs(second)}};
}

void Differences::gradient(Point& point) {
  Space& space = problem_.space();
  steps_.resize(space.size(), DifferenceStep(space.epsilon()));
  chosen_.resize(space.size());
  doubt_outgrown_noise(std::abs(point.value));
  space.copy(point.x, probe_.x);
  std::vector<double> items = space.read(point.x);
  for (Index i = 0; i < space.size(); ++i) {
    const double item = items[i];
    const auto difference = [&](double step) {
      const Slope slope = over_step(i, item, point.value, step);
      items[i] = slope.value;
      return slope.sizes;
    };
    chosen_[i] = steps_[i].take(item, std::abs(point.value), std::ref(difference));
  }
  space.write(items, point.gradient, 0);
  share_precision();
  share_floor();
  const auto is_coarse = [&](const DifferenceStep& step) {
    return step.precision() > far_above_rounding * space.epsilon();
  };
  if (!noisy_size_ && std::ranges::any_of(steps_, is_coarse)) {
    noisy_size_ = std::abs(point.value);
  }
}

/// Noise is kept as a share of |f|. Where f was small by cancellation, that share overstates it
/// once |f| has grown.
void Differences::doubt_outgrown_noise(double size) {
  constexpr double growth = 16;
  if (noisy_size_ && size > growth * *noisy_size_) {
    noisy_size_.reset();
    for (DifferenceStep& step : steps_) {
      step.assume_precision(0);
      step.recheck();
    }
  }
}

/// Arithmetic in float that several variables have found is taken to affect them all.
void Differences::share_precision() {
  constexpr double rounding = std::numeric_limits<float>::epsilon() / 2;
  constexpr double scatter = 32;
  const Index coarse = std::ranges::count_if(steps_, [](const DifferenceStep& step) {
    return step.precision() >= rounding / scatter && step.precision() <= rounding * scatter;
  });
  if (coarse >= std::max<Index>(2, std::ssize(steps_) / 3)) {
    std::ranges::for_each(steps_, [](DifferenceStep& step) { step.assume_precision(rounding); });
  }
}

/// The noise that most variables have found where f has cancelled is taken to affect them all.
void Differences::share_floor() {
  std::vector<double> floors(steps_.size());
  std::ranges::transform(steps_, floors.begin(), &DifferenceStep::floor);
  const auto median = floors.begin() + std::ssize(floors) / 2;
  std::ranges::nth_element(floors, median);
  for (DifferenceStep& step : steps_) {
    step.assume_floor(*median);
  }
}

void Differences::recheck() { std::ranges::for_each(steps_, &DifferenceStep::recheck); }

void Differences::hessian_product(const Point& at, const Vector& v, Vector& product) {
  Space& space = problem_.space();
  const double length = space.norm(v);
  if (length == 0) {
    space.fill(product, 0);
    return;
  }
  double step = 0;
  if (const std::optional<Vector>& inverse = problem_.inverse_difference_lengths()) {
    space.multiply(*inverse, v, probe_.x);
    step = 1 / space.norm(probe_.x);
  }
  if (!std::isnormal(step)) {
    // In proportion to the items of x that v moves, or to 1 if they are smaller.
    space.multiply(at.x, v, probe_.x);
    step = problem_.hessian_precision() * std::max(1.0, space.norm(probe_.x) / length) / length;
  }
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
    Slope slope;
    DifferenceStep chooser(epsilon);
    chooser.recheck();
    const ChosenDifference chosen = chooser.take(x[i], std::abs(point.value), [&](double step) {
      slope = over_step(i, x[i], point.value, step);
      return slope.sizes;
    });
    // A longer step shows the error of truncation.
    const double truncation = over_step(i, x[i], point.value, 4 * chosen.step).value - slope.value;
    const double allowed = (std::isfinite(truncation) ? std::abs(truncation) : 0) +
                           std::cbrt(epsilon) * std::abs(slope.value) + 16 * chosen.error();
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
