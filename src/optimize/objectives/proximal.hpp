// The penalty h, which is known by its proximal map.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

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
  /// Returns the items of that vector.
  virtual std::vector<double> projected_gradient(const Point& point, double t) = 0;

  /// Moves x into the domain of h, and returns h there.
  virtual double project(Vector& x) { return apply(x, std::numeric_limits<float>::min()); }

  /// Whether h is a sum of terms in one variable each. The functions below serve only such an h.
  virtual bool is_separable() const { return false; }
  virtual Bound bound(Index /*i*/) const { return {}; }
  /// Returns the interval in which h is smooth, for a variable at x that moves against `slope`.
  virtual Bound smooth_piece(Index /*i*/, double /*x*/, double /*slope*/) const { return {}; }
  /// Sets to 0 each infinite slope that presses its variable against a bound, as that of sqrt(x)
  /// does at 0. Returns whether the gradient is then finite.
  virtual bool drop_blocked_slopes(Point& /*point*/) { return false; }
  /// Makes apply() the proximal map in the variables x / scales.
  virtual void set_scales(std::span<const double> /*scales*/) {}
  /// Returns the norm of the projected gradient in those variables, given the gradient in them.
  virtual double scaled_gradient_norm(const Vector& /*x*/, const Vector& /*gradient*/) { return 0; }
};

/// A weighted l1 term, plus the indicator function of the bounds.
class L1AndBounds final : public Proximal {
public:
  /// There is a weight for each item of `bounds`.
  L1AndBounds(Space& space, const std::vector<double>& weights, const Bounds& bounds);

  double apply(Vector& x, double t) override;
  double projected_gradient_norm(const Point& point, double /*t*/) override {
    return space_.projected_gradient_norm(point.x, point.gradient, penalty_);
  }
  std::vector<double> projected_gradient(const Point& point, double t) override;
  double project(Vector& x) override { return space_.apply_proximal(x, 0, penalty_); }

  bool is_separable() const override { return true; }
  Bound bound(Index i) const override { return bounds_[i]; }
  Bound smooth_piece(Index i, double x, double slope) const override;
  bool drop_blocked_slopes(Point& point) override;
  void set_scales(std::span<const double> scales) override;
  double scaled_gradient_norm(const Vector& x, const Vector& gradient) override {
    return space_.projected_gradient_norm(x, gradient, scaled_ ? scaled_->slopes : penalty_);
  }

private:
  /// The penalty with its weights multiplied by the scales, and by their squares.
  struct Scaled {
    LoadedPenalty slopes;
    LoadedPenalty steps;
  };

  double weight(Index i) const { return weights_[weights_.size() == 1 ? 0 : i]; }
  LoadedPenalty load(const std::vector<double>& weights) const;

  Space& space_;
  std::vector<double> weights_;
  Bounds bounds_;
  LoadedPenalty penalty_;
  /// Bounds alone need none, since a projection onto them is the same in any scales.
  std::optional<Scaled> scaled_;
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
    map(point, t);
    const double hidden =
        std::min(space_.norm(point.gradient), space_.epsilon() * space_.norm(point.x) / t);
    return space_.norm(mapped_) / t + hidden;
  }

  std::vector<double> projected_gradient(const Point& point, double t) override {
    map(point, t);
    std::vector<double> items = space_.read(mapped_);
    const std::vector<double> x = space_.read(point.x);
    const std::vector<double> gradient = space_.read(point.gradient);
    for (std::size_t i = 0; i < items.size(); ++i) {
      const bool is_hidden = t * std::abs(gradient[i]) <= space_.epsilon() * std::abs(x[i]);
      items[i] = is_hidden ? gradient[i] : items[i] / t;
    }
    return items;
  }

private:
  /// Sets mapped_ to the negative of the proximal gradient step.
  void map(const Point& point, double t) {
    space_.assign(mapped_, {{1, point.x}, {-t, point.gradient}});
    apply(mapped_, t);
    space_.assign(mapped_, {{1, point.x}, {-1, mapped_}});
  }

  Space& space_;
  const Penalty<T>& penalty_;
  StagingBuffer<T> staging_;
  Vector mapped_;
};

}  // namespace thalweg::detail
