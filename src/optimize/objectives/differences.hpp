// Derivatives by finite differences.
#pragma once

#include <cmath>

#include "optimize/objectives/problem.hpp"
#include "thalweg/minimize.hpp"

namespace thalweg::detail {

class Differences {
public:
  explicit Differences(Problem& problem) : problem_(problem), probe_(problem.space()) {}

  /// Sets the point's gradient from values alone. point.value must be set.
  void gradient(Point& point);

  /// Approximates the product from one further gradient.
  void hessian_product(const Point& at, const Vector& v, Vector& product);

  /// Compares the gradient of an evaluated point with differences; see thalweg::check_gradient.
  GradientCheck check(const Point& point, Index most_items);

private:
  struct Slope {
    double value = 0;
    /// The difference step, and the largest change of f over it.
    double step = 0;
    double change = 0;

    bool is_finite() const { return std::isfinite(value); }
  };

  /// Returns the partial derivative by variable i, whose value is `item`, at a point where f is
  /// `value`.
  Slope partial(Index i, double item, double value);
  Slope central(Index i, double item, double value, double step);

  Problem& problem_;
  Point probe_;
};

}  // namespace thalweg::detail
