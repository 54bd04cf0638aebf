// The penalty h, which is known by its proximal map.
#pragma once

#include <algorithm>

#include "base/interface.hpp"
#include "optimize/objectives/problem.hpp"
#include "options/bounds.hpp"
#include "space/staging_buffer.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

class Proximal : public Interface {
public:
  /// Applies the proximal map for the step length t in place, and returns h at the result.
  virtual double apply(Vector& x, double t) = 0;

  /// Returns the norm of the projected gradient, or more generally of the shortest subgradient of f
  /// + h. It is zero exactly at a minimum. `t` is a typical step length of the method.
  virtual double projected_gradient_norm(const Point& point, double t) = 0;
};

/// A weighted l1 term, plus the indicator function of the bounds.
class L1AndBounds final : public Proximal {
public:
  /// There is a weight for each item of `bounds`.
  L1AndBounds(Space& space, const std::vector<double>& weights, const Bounds& bounds)
      : space_(space),
        penalty_{space.copy_of(weights), load(bounds, &Bound::lower), load(bounds, &Bound::upper),
                 weights.size() > 1 ? 1 : 0} {}

  double apply(Vector& x, double t) override { return space_.apply_proximal(x, t, penalty_); }

  double projected_gradient_norm(const Point& point, double /*t*/) override {
    return space_.projected_gradient_norm(point.x, point.gradient, penalty_);
  }

private:
  /// Copies one end of each bound to the back end.
  Vector load(const Bounds& bounds, double Bound::* end) const {
    std::vector<double> ends(bounds.items.size());
    std::ranges::transform(bounds.items, ends.begin(), end);
    return space_.make(ends);
  }

  Space& space_;
  LoadedPenalty penalty_;
};

template <class T>
class CallersProximal final : public Proximal {
public:
  CallersProximal(Space& space, const Objective<T>& objective)
      : space_(space),
        penalty_(objective.penalty),
        staging_(space, objective.memory),
        mapped_(space.allocate()) {}

  double apply(Vector& x, double t) override {
    const double value = penalty_.proximal(staging_.in_and_out(x), t);
    staging_.collect(x);
    return space_.total_of(value);
  }

  /// This is the norm of the gradient mapping. It is never less than what rounding could have
  /// hidden from it.
  double projected_gradient_norm(const Point& point, double t) override {
    space_.assign(mapped_, {{1, point.x}, {-t, point.gradient}});
    apply(mapped_, t);
    space_.assign(mapped_, {{1, point.x}, {-1, mapped_}});
    const double hidden =
        std::min(space_.norm(point.gradient), space_.epsilon() * space_.norm(point.x) / t);
    return space_.norm(mapped_) / t + hidden;
  }

private:
  Space& space_;
  const Penalty<T>& penalty_;
  StagingBuffer<T> staging_;
  Vector mapped_;
};

}  // namespace thalweg::detail
