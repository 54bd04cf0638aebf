// The cost model of `auto`: when to leave Jacobi for a stronger preconditioner, and for which.
//
// Costs are counted in iterations of Jacobi-CG on the matrix in hand, never in seconds, so that a
// run can be repeated bit for bit.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "control/rate_estimate.hpp"

namespace thalweg::detail {

/// The properties of a matrix that a few passes over it reveal.
struct MatrixFacts {
  Index rows = 0;
  Index entries = 0;
  bool is_sparse = false;
  bool is_single = false;
  /// Whether its entries are known, and within the range that float can work with.
  bool fits_float = false;
  /// With s the row sums and d the diagonal, these are the sums of s, of d and of s^2 / d, if they
  /// were taken.
  double row_sums = 1;
  double trace = 1;
  double row_sum_squares = 1;
  /// Whether the caller has described the near-null space, on any rank.
  bool has_near_null_space = false;
};

/// The progress of a solve.
struct Observation {
  /// The iterations since the solve began, and those that the limit still allows.
  Index iterations = 0;
  Index iterations_left = 0;
  /// The least residual so far, divided by the tolerance.
  double residual = 0;
  /// Estimates the condition number of the preconditioned matrix from below, at some cost.
  std::function<double()> condition{};
};

class PreconditionerSelector {
public:
  struct Move {
    Preconditioner kind;
    std::string why;
  };

  /// Whether anything but Jacobi could pay, so that the row sums are worth taking.
  static bool applies_to(const MatrixFacts& facts);

  /// Starts on a new matrix, and forgets what it has learnt of earlier ones.
  void survey(const MatrixFacts& facts);

  /// Sets the matrix entries that one application of the present preconditioner multiplies by.
  void set_work(Index entries) { work_ = entries; }

  std::optional<Move> begin_solve(Preconditioner kind, Method method, const Observation& start);
  std::optional<Move> observe(Preconditioner kind, const Observation& now);

  /// No further move will be proposed.
  void stop() { stopped_ = true; }

private:
  double constant_quotient() const { return facts_.trace > 0 ? facts_.row_sums / facts_.trace : 1; }
  bool suits_multigrid() const;
  double iteration_cost() const;
  double fixed_cost() const;
  double multigrid_cost() const;
  double fsai_setup_cost() const;

  std::optional<Move> leave_jacobi(const Observation& now);
  std::optional<Move> leave_multigrid(const Observation& now);
  std::optional<Move> leave_fsai();

  MatrixFacts facts_;
  bool stopped_ = false;
  Method method_ = Method::cg;
  Index work_ = 0;
  RateEstimate rate_;
  /// A set-up that would have paid over the solves so far is likely to pay over those to come.
  double earlier_saving_ = 0;
  double last_saving_ = 0;
  /// The total cost that multigrid was heading for when it was given up.
  std::optional<double> abandoned_cost_;
};

}  // namespace thalweg::detail
