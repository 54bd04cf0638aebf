// A regression in scaled variables y, in which its numbers are near 1: x = factor * scale * y.
#pragma once

#include "least_squares/linear/regression.hpp"
#include "least_squares/linear/scaled_problem.hpp"
#include "optimize/descent.hpp"

namespace thalweg::detail {

class ScaledRegression {
public:
  /// With `by_column` each column gets a scale of its own, and otherwise all get the same.
  ScaledRegression(const LoadedRegression& given, const ResolvedOptions& options, const Vector& b,
                   bool by_column);

  /// Runs the options' iterative method from x, and replaces x. The result's figures are those of
  /// that x.
  Result solve(std::vector<double>& x);

  /// Verifies an x that was found in another way, and fills in its figures and its status.
  void judge(const std::vector<double>& x, Result& result);

private:
  Vector variables(std::vector<double> x) const;
  std::vector<double> unscaled(std::vector<double> y) const;
  std::unique_ptr<Proximal> make_penalty() const;
  void evaluate(const std::vector<double>& x, Point& point);
  /// Fills in the result's figures, for the point that was evaluated last.
  void measure(const std::vector<double>& x, const Point& point, Result& result);

  const LoadedRegression& given_;
  const ResolvedOptions& options_;
  Space& space_;
  Units units_;
  std::vector<double> scale_;
  Design design_;
  std::unique_ptr<ScaledProblem> problem_;
  std::shared_ptr<OptimalityTest> test_;
};

}  // namespace thalweg::detail
