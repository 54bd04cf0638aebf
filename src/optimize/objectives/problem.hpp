// The smooth function that the general minimiser works on, whatever its source.
#pragma once

#include <vector>

#include "base/interface.hpp"
#include "space/space.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct Point {
  explicit Point(Space& space) : x(space.allocate()), gradient(space.allocate()) {}

  /// Returns the objective, which includes the penalty.
  double total() const { return value + penalty; }

  Vector x;
  /// The gradient of the smooth part.
  Vector gradient;
  double value = 0;
  double penalty = 0;
};

/// The default implementations derive what a source does not provide from what it does.
class Problem : public Interface {
public:
  explicit Problem(Space& space) : space_(space) {}

  Space& space() const { return space_; }
  const Evaluations& evaluations() const { return evaluations_; }

  /// Sets the value and the gradient at point.x. If the value is not finite, the gradient is
  /// undefined.
  virtual void evaluate(Point& point) = 0;
  /// Sets the value, and returns whether the gradient came with it.
  virtual bool evaluate_value(Point& point);
  /// Sets the gradient at a point whose value is set already.
  virtual void evaluate_gradient(Point& point) { evaluate(point); }
  /// Does what evaluate() does, with all the accuracy that the source has.
  virtual void verify(Point& point) { evaluate(point); }
  /// Sets beyond.x = to.x + weight (to.x - from.x), and evaluates that point.
  void extrapolate(const Point& from, const Point& to, double weight, Point& beyond);

  virtual void hessian_product(const Point& at, const Vector& v, Vector& product) = 0;
  /// Sets the product of the Hessian H with v, and returns v'Hv.
  virtual double curvature(const Point& at, const Vector& v, Vector& product);
  /// By default, each of these two takes a product with the Hessian for every variable.
  virtual void hessian_diagonal(const Point& at, Vector& diagonal);
  virtual std::vector<double> hessian(const Point& at);

  /// If f is a mean of terms, these give their number, and the mean gradient of those in `batch`,
  /// which is in host memory.
  virtual Index terms() const { return 0; }
  virtual void batch_gradient(const Vector& /*x*/, std::span<const Index> /*batch*/,
                              Vector& /*gradient*/) {}

  /// Whether the Hessian is constant, so that gradients along a line follow from one product.
  virtual bool is_quadratic() const { return false; }
  /// These return the relative errors to be expected of a gradient and of a product with the
  /// Hessian.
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
