// Finite differences of a fit's residuals: their Jacobian, and their noise.
#pragma once

#include <array>
#include <functional>

#include "least_squares/nonlinear/residual_source.hpp"
#include "optimize/objectives/difference_step.hpp"

namespace thalweg::detail {

/// Takes differences of F along a line. They are central, or one-sided and of the second order
/// where one side is outside the bounds or the domain.
class LineDifferences {
public:
  explicit LineDifferences(ResidualSource& source);

  /// Sets `column` to the derivative of F by parameter j at x, where r = F(x), and returns its
  /// norm. It is zero if noise or curvature hides the slope. `size` is as for
  /// DifferenceStep::take().
  double partial(Parameters x, Index j, const Vector& r, double size, DifferenceStep& step,
                 Vector& column);

  /// The difference that the last derivative came from, even if that was set to zero.
  const Vector& last_difference() const { return first_; }
  /// Whether F hardly bent over the step of the last partial().
  bool was_straight() const { return was_straight_; }

  /// Measures the norm of the noise in r = F(x), by scaling all parameters that are off their
  /// bounds.
  double noise(const Parameters& x, const Vector& r, double size);

private:
  /// Returns the point at an offset along the line, or null if that must not be evaluated.
  using Line = std::function<const Parameters*(double offset)>;

  /// Leaves the first difference in first_.
  DifferenceSizes take(const Line& line, const Vector& r, double step);

  ResidualSource& source_;
  Space& rows_;
  /// The changes in F at two points of the line.
  std::array<Vector, 2> changes_;
  Vector first_;
  bool is_central_ = true;
  bool was_straight_ = false;
};

/// The Jacobian by differences. Each parameter's step is carried from one Jacobian to the next.
class DifferenceJacobian {
public:
  using ColumnOf = std::function<Vector(Index)>;

  explicit DifferenceJacobian(ResidualSource& source);

  /// Sets the vector column_of(j) to column j of the Jacobian at x, where r = F(x). Those
  /// vectors must be the same at every call, and keep their items in between.
  void take(const Parameters& x, const Vector& r, const ColumnOf& column_of);

  /// Makes the next Jacobian test its steps, at several times the usual cost.
  void recheck();

  /// Forgets the steps and the sizes, which suit only the present scales of the rows.
  void restart();

  /// The relative error that is typical of a column.
  double precision() const { return precision_; }

private:
  /// Estimates the size of the terms that F is made of, which is what rounding acts on.
  double size_at(const Parameters& x, double residual_norm) const;

  /// Sets row_squares_ from r and the last Jacobian, at x.
  void square_rows(const Parameters& x, const Vector& r, double size, const ColumnOf& column_of);
  /// Returns the size of the rows that the last difference changed, relative to that of all rows.
  double share_of_changed_rows();

  ResidualSource& source_;
  LineDifferences line_;
  /// The square of the size of each row's terms, relative to size_at(), and room to work on it.
  Vector row_squares_;
  Vector scratch_;
  /// For each parameter, the share that share_of_changed_rows() has found.
  Parameters shares_;
  std::vector<DifferenceStep> steps_;
  /// The norm of each column, as last found.
  Parameters norms_;
  double precision_;
};

}  // namespace thalweg::detail
