// The least-squares objective ||M y - b||^2 / 2 of a Design M, and its convergence test.
#pragma once

#include "krylov/design.hpp"
#include "optimize/stopping.hpp"

namespace thalweg::detail {

class ScaledProblem final : public Problem {
public:
  ScaledProblem(Design& design, Vector b)
      : Problem(design.columns()), design_(design), b_(std::move(b)), r_(design.allocate()) {}

  Design& design() const { return design_; }
  /// Returns M y - b, as of the last evaluate().
  Stacked& residual() { return r_; }

  void evaluate(Point& point) override {
    point.value = design_.residual(b_, point.x, r_, point.gradient) / 2;
  }

  void hessian_product(const Point& at, const Vector& v, Vector& product) override {
    curvature(at, v, product);
  }

  /// Returns ||M v||^2.
  double curvature(const Point& /*at*/, const Vector& v, Vector& product) override {
    return design_.sweep(v, 0, r_, product);
  }

  bool is_quadratic() const override { return true; }

private:
  Design& design_;
  Vector b_;
  Stacked r_;
};

/// The same objective, for methods that compare its values. Where the fit is close, the rounding of
/// M y - b is far above that of the value, and would hide the last steps' progress. So each
/// residual is found as a change to that of a point nearby, whose own rounding is the same in all.
class IncrementalProblem final : public Problem {
public:
  explicit IncrementalProblem(ScaledProblem& exact);

  void evaluate(Point& point) override;

  void hessian_product(const Point& at, const Vector& v, Vector& product) override {
    exact_.hessian_product(at, v, product);
  }
  double curvature(const Point& at, const Vector& v, Vector& product) override {
    return exact_.curvature(at, v, product);
  }
  bool is_quadratic() const override { return true; }

private:
  void copy(const Stacked& source, Stacked& target) const;

  ScaledProblem& exact_;
  bool has_base_ = false;
  Vector base_;
  Stacked base_residual_;
  Vector step_;
};

/// The sizes that OptimalityTest measures against.
struct ProblemSizes {
  /// The norms of the design's columns.
  std::vector<double> norms;
  double b_norm = 0;
  /// The relative error of a product with the design.
  double precision = 0;
};

/// The problem is solved if the residual is nearly zero, or nearly orthogonal to every column.
/// Neither depends on the units of the columns.
class OptimalityTest final : public ConvergenceTest {
public:
  /// `gradient_scale` turns a gradient into the caller's units, and is needed only for atol. With a
  /// penalty, the gradient's norm is taken as it is given.
  OptimalityTest(Space& space, const ResolvedOptions& options, const ProblemSizes& sizes,
                 Vector gradient_scale, bool has_penalty = false);

  double b_norm() const { return b_norm_; }

  /// The factors by which the gradient and the residual must still fall. The test is met if either
  /// is at most 1.
  struct Shortfall {
    double gradient = 0;
    double residual = 0;
  };

  Shortfall shortfall(const Point& point, double norm) const;

  /// Estimates the rounding error of a computed residual.
  double rounding(const Point& point, double margin = 1) const;

  bool is_met(const Point& point, double norm) const override;
  bool is_rounding(const Point& point, double norm, Point& scratch) const override;
  /// Whether rounding explains the gradient at an x that is known to be no larger than it must be.
  bool is_rounding_of_exact(const Point& point, double norm) const;
  ConvergenceMeasure convergence_measure(const Point& point, double norm) const override;

private:
  double scaled_norm(const Vector& scale, const Vector& vector) const;
  double cosines(const Point& point, double norm) const;
  double margin() const;

  Space& space_;
  const ResolvedOptions& options_;
  double b_norm_;
  double precision_;
  bool has_penalty_;
  double largest_inverse_ = 0;
  Vector norms_;
  Vector inverse_norms_;
  Vector gradient_scale_;
  mutable Vector scaled_;
};

}  // namespace thalweg::detail
