// The smooth function that a general method works on, whatever its source.
#pragma once

#include <vector>

#include "base/interface.hpp"
#include "space/space.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct Point {
  explicit Point(Space& space) : x(space.allocate()), gradient(space.allocate()) {}

  /// The objective.
  double total() const { return value + penalty; }

  Vector x;
  /// Of the smooth part.
  Vector gradient;
  double value = 0;
  double penalty = 0;
};

/// What a source does not provide is made from what it does.
class Problem : public Interface {
public:
  explicit Problem(Space& space) : space_(space) {}

  Space& space() const { return space_; }
  const Evaluations& evaluations() const { return evaluations_; }

  /// Sets the value and the gradient at point.x. If the value is not finite, the gradient is
  /// anything.
  virtual void evaluate(Point& point) = 0;
  /// Sets the value, and returns whether the gradient came with it.
  virtual bool evaluate_value(Point& point);
  /// Sets the gradient, where the value is known.
  virtual void evaluate_gradient(Point& point) { evaluate(point); }
  /// As evaluate(), with all the accuracy that the source has.
  virtual void verify(Point& point) { evaluate(point); }
  /// Evaluates beyond.x = to.x + weight (to.x - from.x).
  void extrapolate(const Point& from, const Point& to, double weight, Point& beyond);

  virtual void hessian_product(const Point& at, const Vector& v, Vector& product) = 0;
  /// The same, returning v'Hv.
  virtual double curvature(const Point& at, const Vector& v, Vector& product);
  /// Each takes a product for every variable, unless the source has better.
  virtual void hessian_diagonal(const Point& at, Vector& diagonal);
  virtual std::vector<double> hessian(const Point& at);

  /// For a mean of terms(): the mean gradient of the terms that are listed on the host.
  virtual Index terms() const { return 0; }
  virtual void batch_gradient(const Vector& /*x*/, std::span<const Index> /*batch*/,
                              Vector& /*gradient*/) {}

  /// If so, the Hessian is constant, and gradients along a line follow from one product.
  virtual bool is_quadratic() const { return false; }
  /// The relative errors to be expected.
  virtual double gradient_precision() const { return space_.epsilon(); }
  virtual double hessian_precision() const { return space_.epsilon(); }

protected:
  Evaluations& counts() { return evaluations_; }

private:
  /// Calls take(j, column j).
  template <class Take>
  void for_each_column(const Point& at, const Take& take);

  Space& space_;
  Evaluations evaluations_;
  Vector unit_;
  Vector column_;
};

}  // namespace thalweg::detail
