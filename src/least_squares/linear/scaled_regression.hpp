// A regression in scaled variables y, in which its numbers are near 1: the centred x is
// factor * scale * y.
#pragma once

#include "least_squares/linear/loaded_regression.hpp"
#include "least_squares/linear/restarted_lsmr.hpp"

namespace thalweg::detail {

/// Whether some option is in the caller's units of x, so that x may be neither rescaled nor
/// shifted.
inline bool keeps_units(const ResolvedOptions& options) {
  return step_has_units(options) || options.xtol.any() || options.given.spectrum;
}

/// The measures of a final x that tell whether it deserves a closer look. They are those of the
/// centred problem.
struct Symptoms {
  double relative_residual = 0;
  /// The norm of A x over that of its terms, which is 1 for orthogonal columns.
  double gain = 0;
  /// The norm of those terms over that of b.
  double relative_size = 0;
  /// The length of a Jacobi step on the normal equations, over that of x.
  double jacobi_step = 0;
  /// The norms of the rank's terms of A x that are not zero, over the largest of all ranks.
  std::vector<double> relative_terms{};
};

class ScaledRegression {
public:
  /// With `by_column` each column gets a scale of its own, and otherwise all get the same.
  ScaledRegression(const LoadedRegression& given, const ResolvedOptions& options, bool by_column);

  /// Runs the options' iterative method from x, and replaces x. A start of zeros is the
  /// origin of the centred variables. The result's figures are those of
  /// that x.
  Result solve(std::vector<double>& x, const LsmrControl& control = {});

  /// Those of the x that solve() has returned.
  const Symptoms& symptoms() const { return symptoms_; }

  /// Fills in the result's figures for an x that was found in another way.
  void measure(const std::vector<double>& x, Result& result);

  /// Verifies an x that was found by a direct method, and fills in its figures and its status.
  void judge(const std::vector<double>& x, Result& result);

private:
  Vector variables(std::vector<double> x) const;
  std::vector<double> unscaled(std::vector<double> y) const;
  std::unique_ptr<Proximal> make_penalty() const;
  void evaluate(const std::vector<double>& x, Point& point);
  /// Fills in the result's figures, for the point that was evaluated last.
  void measure(const std::vector<double>& x, const Point& point, Result& result);
  void note_symptoms(std::vector<double> x, std::vector<double> gradient, double residual);
  /// Returns the shortest subgradient of the penalised objective.
  std::vector<double> with_penalty(const std::vector<double>& x,
                                   std::vector<double> gradient) const;

  const LoadedRegression& given_;
  const ResolvedOptions& options_;
  Space& space_;
  Units units_;
  std::vector<double> scale_;
  Design design_;
  std::unique_ptr<ScaledProblem> problem_;
  std::shared_ptr<OptimalityTest> test_;
  Symptoms symptoms_;
};

}  // namespace thalweg::detail
