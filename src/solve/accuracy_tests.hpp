// The tests that a solution must pass besides that of its plain residual. They hold in any units.
// docs/methods.md gives the reasons for them.
#pragma once

#include <cmath>

#include "solve/structure/system_structure.hpp"

namespace thalweg::detail {

/// What is known about the residual of one x.
struct ResidualMeasures {
  double norm = 0;
  double objective = 0;
  /// The larger of the relative residuals with the rows divided by the diagonal, and by its square
  /// root. One that rounding explains counts as 0. This and the next are infinite until measured.
  double scaled = HUGE_VAL;
  /// The larger of the normwise backward errors under the same two scalings. That of the second
  /// leaves out the rows that only fix their own unknown.
  double backward = HUGE_VAL;
  /// The relative residual under the second scaling, rounding included.
  double equilibrated = HUGE_VAL;
};

/// Fills in the scaled measures. `b_norm` must not be 0. Without a diagonal, the first two are set
/// to 0.
void measure_scaled(Space& space, const ResidualVectors& vectors, double b_norm,
                    ResidualMeasures& measures);

/// The error of x is up to the backward error times an amplification, which is the condition number
/// of the equilibrated matrix. These are the guesses at that.
struct Amplification {
  SlowModes slow_modes;
  /// The condition number that the iterations have seen.
  double seen = 1;
};

/// Whether an operator is worth a few more products after a run of this length. A short one has
/// seen little of its spectrum, and a preconditioner of the caller's may hide that its rows differ.
inline bool is_operator_in_doubt(Index iterations, const ResolvedOptions& options) {
  constexpr Index few = 8;
  return iterations <= few || options.preconditioner == Preconditioner::custom;
}

class AccuracyTests {
public:
  AccuracyTests(const ResolvedOptions& options, const RightHandSide& side, double epsilon);

  bool are_applied() const { return !options_.given.plain_residual; }
  bool has_default_tolerance() const { return !options_.given.rtol && options_.atol == 0; }
  /// The method's own pace is kept if the caller has chosen a slower one than CG.
  bool may_add_iterations() const {
    return options_.given.method == Method::automatic || options_.given.method == Method::cg;
  }

  /// What the run aims to bring ResidualMeasures::scaled down to, and what it must bring it down to
  /// for x to count as converged.
  double scaled_tolerance() const { return scaled_tolerance_; }
  double scaled_limit() const { return scaled_limit_; }

  /// Notes that some x has met the plain test with a gross error. The caller's tolerance then means
  /// little, and the strictest tests apply from now on.
  void distrust_plain_test();

  /// The error in x that the run accepts where it has reason for doubt.
  double tolerable_error() const;

  /// The error that the run aims for under the default tolerance.
  double aimed_error() const;

  /// Returns the backward error at which x is beyond doubt, or at which rounding ends the search.
  double backward_tolerance(const Amplification& amplification) const;

  /// Returns the iteration at which a run gives up on its doubts, if it had converged at `first`.
  static Index end_of_patience(Index first, Index size);

  /// Returns the backward error that rounding x can cause.
  double rounding() const;

private:
  const ResolvedOptions& options_;
  double epsilon_;
  double relative_tolerance_;
  bool is_plain_test_trusted_ = true;
  double scaled_tolerance_ = 0;
  double scaled_limit_ = 0;
};

}  // namespace thalweg::detail
