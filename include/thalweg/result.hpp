// The result of a run: why it ended, which choices were made, and how accurate x is.
#pragma once

#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "thalweg/options.hpp"
#include "thalweg/spectrum.hpp"
#include "thalweg/theory.hpp"

namespace thalweg {

/// The reason why a run ended. Numerical failures are reported here, and never thrown.
enum class Status {
  /// The returned x passes the tests of its problem, or with no tolerance given, is as good as
  /// rounding allows. Result::warning says if a doubt is left.
  converged,
  /// The iteration limit was reached.
  max_iterations,
  /// No further progress is possible: the tolerance is below what rounding allows, or f is not
  /// smooth.
  stagnated,
  /// The step length is too large, or the residual grew beyond recovery.
  diverged,
  /// A diagonal entry, or p'Ap for some direction p, is not positive.
  not_positive_definite,
  /// The caller's preconditioner is not positive definite: it gave a z with r'z <= 0.
  indefinite_preconditioner,
  /// A NaN or an infinity arose, and no smaller step length avoids it.
  non_finite,
  /// Options::callback returned Action::stop, or Options::interrupt returned true.
  stopped,
  /// The change in f or x fell below its tolerance. This does not imply that x is a minimum.
  small_progress,
  /// The time limit was reached.
  max_seconds,
  /// The objective appears to be unbounded below.
  unbounded,
  /// The direction that the caller supplied is not a descent direction.
  not_descent,
  /// The matrix is singular and b is outside its range. x is the shortest least-squares solution.
  inconsistent,
  /// The limit on evaluations was reached.
  max_evaluations,
};

/// The stopping tests, each named after its option. `gradient` is the test of `rtol` and `atol`.
enum class StoppingTest {
  none,
  gradient,
  ftol,
  ftol_relative,
  ftol_guarded,
  xtol,
  xtol_relative,
  xtol_guarded,
  max_iterations,
  max_seconds,
  callback,
  interrupt,
  max_evaluations,
};

/// The function that a result came from.
enum class Task { solve, minimize, lstsq, fit };

/// These return the name of the enumerator.
std::string_view to_string(Status status);
std::string_view to_string(StoppingTest test);

/// The wall-clock time of each phase of a run.
struct Seconds {
  /// The time to read or generate the input. Only the `thalweg` command fills this in.
  double read = 0;
  /// The time to check and convert the matrix and to set up preconditioners, summed since the
  /// matrix was last given.
  double setup = 0;
  double solve = 0;
};

/// The number of times that minimize() evaluated the objective and its derivatives, or that fit()
/// evaluated the residuals (`values`) and the Jacobian (`gradients`). A call that computes two of
/// these is counted in both.
struct Evaluations {
  Index values = 0;
  Index gradients = 0;
  Index batch_gradients = 0;
  /// This counts Hessians, Hessian diagonals and Hessian-vector products, or for a quadratic the
  /// products with its matrix.
  Index hessians = 0;
};

/// The size and the origin of a preconditioner. Over MPI, `levels` and `block_size` are the largest
/// on any rank, and the other figures cover all ranks together.
struct PreconditionerStatistics {
  /// The number of levels in the multigrid hierarchy, or 0 for other preconditioners.
  int levels = 0;
  /// The number of unknowns at a node for `amg`, or of rows in a block for `block_jacobi`. It is 0
  /// for other preconditioners.
  int block_size = 0;
  /// For `amg`, the number of matrix entries on all levels, divided by that on the finest level. It
  /// is 0 for other preconditioners.
  double operator_complexity = 0;
  /// For `amg`, the number of rows on all levels, divided by that on the finest level. It is 0 for
  /// other preconditioners.
  double grid_complexity = 0;
  /// The number of matrix entries that the preconditioner stores, divided by that of A.
  double fill = 0;
  /// The precision in which it is stored and applied: `in_double` or `in_single`.
  Precision precision = Precision::in_double;
  /// Whether the set-up reused the analysis of an earlier one; see Reuse::analysis.
  bool reused_analysis = false;
  /// Whether it was set up for an earlier matrix; see Reuse::preconditioner.
  bool is_stale = false;
  /// The number of rows at which the set-up found no positive pivot, and recovered by dropping
  /// off-diagonal entries or, for `cholesky`, by shifting the diagonal.
  Index repairs = 0;
  /// The rank of `low_rank`, or 0 for other preconditioners.
  Index rank = 0;
};

/// The outcome of solve(), minimize(), lstsq() or fit().
struct Result {
  Task task = Task::solve;
  Status status = Status::max_iterations;
  /// The test that ended the run, or `none` if a numerical failure ended it.
  StoppingTest stopped_by = StoppingTest::none;
  /// A description of the outcome. Unless the run converged, it also suggests a remedy.
  std::string message;
  /// A reason to distrust x although the run converged, such as a saddle point. It is usually
  /// empty.
  std::string warning;

  /// These five are the choices in effect at the end of the run. None is `automatic`, except `step`
  /// for a method that has no step rule.
  Method method = Method::automatic;
  Step step = Step::automatic;
  Preconditioner preconditioner = Preconditioner::automatic;
  Precision precision = Precision::automatic;
  Device device;
  /// Sentences that explain the automatic choices, describe the preconditioner and what was found
  /// in the problem, and report any failure from which the solver recovered.
  std::vector<std::string> notes;

  Index iterations = 0;
  Evaluations evaluations;
  Seconds seconds;

  /// The objective and the two norms are recomputed from the returned x, whatever the status. If
  /// there is a penalty, `objective` includes it, and `gradient_norm` is the norm of the projected
  /// gradient: the part of the gradient that the penalty does not cancel.
  double objective = 0;
  double gradient_norm = 0;
  /// minimize() does not set these two. `relative_residual` is `residual_norm` divided by ||b||, or
  /// for fit() by the residual norm at the starting point.
  double residual_norm = 0;
  double relative_residual = 0;

  /// For solve(), an estimate of the relative error ||x - x*|| / ||x*||. It is not a bound, because
  /// it relies on the eigenvalues that the run has detected. It is empty after zero iterations,
  /// unless the residual is zero or shows a large error.
  std::optional<double> error_estimate;
  /// Estimates of the Hessian's extreme eigenvalues. They are present if Options::spectrum was set,
  /// or if the method yields them as a by-product.
  std::optional<Spectrum> spectrum;
  /// For least squares by QR, `sketch` or `cholesky`, `rank` is the rank of A or of the Jacobian.
  /// `standard_errors` then has one value for each entry of x, provided that the rank is full,
  /// there is no ridge term, and there are more rows than columns.
  std::optional<Index> rank;
  std::vector<double> standard_errors;
  /// The order and rate of convergence that the gradient norm showed, and those that theory
  /// predicts for this method.
  Convergence observed;
  Convergence predicted;

  /// The starting point and every iteration, if Options::history was set.
  std::vector<Iteration> history;

  /// This is present if solve() ended with a preconditioner other than `none`, `jacobi` and
  /// `custom`, and had set it up. A solve that needs no iteration may skip the set-up.
  std::optional<PreconditionerStatistics> preconditioner_statistics;

  /// For solve(), the componentwise backward error max |b - A x|_i / (|A| |x| + |b|)_i. It is the
  /// smallest relative change in each entry of A and b that makes x exact. It is empty for a
  /// matrix-free operator.
  std::optional<double> backward_error;
  /// For solve() on a matrix with a null space, the norm of the part of b that no x can reach,
  /// divided by ||b||.
  std::optional<double> inconsistency;

  bool converged() const { return status == Status::converged; }
};

/// Writes a summary of a few lines, with no final newline. The stream's locale has no effect on it.
std::ostream& operator<<(std::ostream& stream, const Result& result);

}  // namespace thalweg
