// The smooth function that the general minimiser works on, whatever its source.
#pragma once

#include <optional>
#include <vector>

#include "base/interface.hpp"
#include "optimize/objectives/difference_step.hpp"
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
  /// An evaluation of f beyond this limit throws OutOfEvaluations.
  void limit_evaluations(std::optional<Index> limit) { max_evaluations_ = limit; }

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

  /// The finite differences that the last gradient came from. It is empty if that was given.
  virtual std::span<const ChosenDifference> differences() const { return {}; }
  bool is_differenced() const { return !differences().empty(); }
  /// Takes the point's gradient again, with its difference steps tested and the noise in f measured
  /// afresh.
  virtual void recheck_differences(Point& /*point*/) {}
  /// Returns the noise in f that the differences have shown or that has been set, or else 0.
  double value_noise() const;
  void set_value_noise(double noise) { value_noise_ = noise; }

  /// Sets how far a difference of gradients may move each variable. A length of 0 sets no limit.
  void set_difference_lengths(std::vector<double> lengths);
  /// The reciprocals of those lengths. It is empty until they are set.
  const std::optional<Vector>& inverse_difference_lengths() const { return inverse_lengths_; }

protected:
  Evaluations& counts() { return evaluations_; }
  /// Counts an evaluation of f that is about to be made.
  void count_value();

private:
  /// Calls take(j, column j).
  template <class Take>
  void for_each_column(const Point& at, const Take& take);

  Space& space_;
  Evaluations evaluations_;
  std::optional<Index> max_evaluations_;
  double value_noise_ = 0;
  std::optional<Vector> inverse_lengths_;
  Vector unit_;
  Vector column_;
};

}  // namespace thalweg::detail
