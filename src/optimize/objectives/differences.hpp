// Derivatives by finite differences.
#pragma once

#include <cmath>

#include "optimize/objectives/problem.hpp"
#include "options/bounds.hpp"
#include "thalweg/minimize.hpp"

namespace thalweg::detail {

class Differences {
public:
  /// Differences of values stay within the bounds.
  explicit Differences(Problem& problem, Bounds bounds = {})
      : problem_(problem), bounds_(std::move(bounds)), probe_(problem.space()) {}

  /// Sets the point's gradient from values alone. point.value must be set.
  void gradient(Point& point);

  /// The differences that the last gradient came from.
  std::span<const ChosenDifference> chosen() const { return chosen_; }
  /// Makes the next gradient test its steps; see DifferenceStep::recheck().
  void recheck();

  /// Approximates the product from one further gradient.
  void hessian_product(const Point& at, const Vector& v, Vector& product);

  /// Compares the gradient of an evaluated point with differences; see thalweg::check_gradient.
  GradientCheck check(const Point& point, Index most_items);

private:
  struct Slope {
    double value = 0;
    DifferenceSizes sizes;
  };

  /// Returns the partial derivative by variable i, whose value is `item`, at a point where f is
  /// `value`.
  Slope over_step(Index i, double item, double value, double step);
  double value_with(Index i, double item);
  void share_precision();
  void share_floor();
  void doubt_outgrown_noise(double size);

  Problem& problem_;
  Bounds bounds_;
  Point probe_;
  std::vector<DifferenceStep> steps_;
  std::vector<ChosenDifference> chosen_;
  /// |f| where its noise was first found to be far above rounding.
  std::optional<double> noisy_size_;
};

}  // namespace thalweg::detail
