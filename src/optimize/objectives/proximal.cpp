#include "optimize/objectives/proximal.hpp"

namespace thalweg::detail {

L1AndBounds::L1AndBounds(Space& space, const std::vector<double>& weights, const Bounds& bounds)
    : space_(space), weights_(weights), bounds_(bounds), penalty_(load(weights)) {}

LoadedPenalty L1AndBounds::load(const std::vector<double>& weights) const {
  const auto ends = [&](double Bound::* end) {
    std::vector<double> items(weights.size());
    for (Index i = 0; i < std::ssize(items); ++i) {
      items[i] = bounds_[i].*end;
    }
    return space_.make(items);
  };
  return {space_.copy_of(weights), ends(&Bound::lower), ends(&Bound::upper),
          weights.size() > 1 ? 1 : 0};
}

double L1AndBounds::apply(Vector& x, double t) {
  if (!scaled_) {
    return space_.apply_proximal(x, t, penalty_);
  }
  space_.apply_proximal(x, t, scaled_->steps);
  return project(x);
}

std::vector<double> L1AndBounds::projected_gradient(const Point& point, double /*t*/) {
  const std::vector<double> x = space_.read(point.x);
  std::vector<double> items = space_.read(point.gradient);
  for (Index i = 0; i < std::ssize(x); ++i) {
    const double rightwards = items[i] + (x[i] < 0 ? -weight(i) : weight(i));
    const double leftwards = items[i] + (x[i] > 0 ? weight(i) : -weight(i));
    items[i] = (x[i] < bounds_[i].upper ? std::min(rightwards, 0.0) : 0) +
               (x[i] > bounds_[i].lower ? std::max(leftwards, 0.0) : 0);
  }
  return items;
}

Bound L1AndBounds::smooth_piece(Index i, double x, double slope) const {
  const Bound whole = bounds_[i];
  if (weight(i) == 0) {
    return whole;
  }
  const bool is_positive = x > 0 || (x == 0 && slope < 0);
  return is_positive ? Bound{whole.project(0), whole.upper} : Bound{whole.lower, whole.project(0)};
}

bool L1AndBounds::drop_blocked_slopes(Point& point) {
  const std::vector<double> x = space_.read(point.x);
  std::vector<double> gradient = space_.read(point.gradient);
  for (Index i = 0; i < std::ssize(x); ++i) {
    if (std::isinf(gradient[i]) && bounds_[i].is_active(x[i], gradient[i])) {
      gradient[i] = 0;
    }
  }
  space_.write(gradient, point.gradient, 0);
  return std::isfinite(space_.norm(point.gradient));
}

void L1AndBounds::set_scales(std::span<const double> scales) {
  const bool has_l1 = std::ranges::any_of(weights_, [](double weight) { return weight > 0; });
  if (space_.total_of(has_l1 ? 1 : 0) == 0) {
    return;
  }
  std::vector<double> slopes(scales.size());
  std::vector<double> steps(scales.size());
  for (Index i = 0; i < std::ssize(scales); ++i) {
    slopes[i] = weight(i) * scales[i];
    steps[i] = slopes[i] * scales[i];
  }
  scaled_ = {load(slopes), load(steps)};
}

}  // namespace thalweg::detail
