// How a run ended.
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

enum class Status {
  /// The residual or gradient, recomputed from the returned x, meets the tolerance.
  converged,
  /// The step limit was reached.
  max_iterations,
  /// No step helps any more: the tolerance is below what rounding allows, or f is not smooth.
  stagnated,
  /// The steps are too long, or the residual grew beyond recovery.
  diverged,
  /// A diagonal entry, or p'Ap for some direction p, is not positive.
  not_positive_definite,
  /// The caller's preconditioner D gave r'Dr <= 0.
  indefinite_preconditioner,
  /// A NaN or an infinity arose, and no shorter step avoids it.
  non_finite,
  /// The callback returned Action::stop, or the interrupt true.
  stopped,
  /// A test on the change in f or x fired. That does not show a minimum.
  small_progress,
  /// The time limit was reached.
  max_seconds,
  /// The objective seems to fall without limit.
  unbounded,
  /// The caller's own direction does not lead downhill.
  not_descent,
};

/// The stopping tests, named after their options. `gradient` is rtol and atol.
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
};

/// The function that a result came from.
enum class Task { solve, minimize, lstsq, fit };

/// The enumerator's name.
std::string_view to_string(Status status);
std::string_view to_string(StoppingTest test);

struct Seconds {
  /// Reading or generating the input. Only the command fills this in.
  double read = 0;
  /// Checking and converting the matrix, and setting up preconditioners, since it was last given.
  double setup = 0;
  double solve = 0;
};

/// What minimize() asked of the objective, or fit() of the residuals and the Jacobian. A call that
/// gives two of these counts for both.
struct Evaluations {
  Index values = 0;
  Index gradients = 0;
  Index batch_gradients = 0;
  /// Hessians, their diagonals and their products, or products with a quadratic's matrix.
  Index hessians = 0;
};

/// What the set-up of a preconditioner came to. Over ranks, the figures are for all of them.
struct PreconditionerStatistics {
  /// The levels of the multigrid hierarchy, or 0 for other kinds.
  int levels = 0;
  /// The unknowns of a node for `amg`, the rows of a block for `block_jacobi`, and otherwise 0.
  int block_size = 0;
  /// For `amg`, the entries of the matrices of all levels over those of the finest; otherwise 0.
  double operator_complexity = 0;
  /// For `amg`, the rows of all levels over those of the finest; otherwise 0.
  double grid_complexity = 0;
  /// The matrix entries that the preconditioner stores, over those of the system's matrix.
  double fill = 0;
  /// The number type that it is stored and applied in: `in_double` or `in_single`.
  Precision precision = Precision::in_double;
  /// Whether the set-up reused the analysis of an earlier one; see Reuse::analysis.
  bool reused_analysis = false;
  /// Whether it was set up for an earlier matrix; see Reuse::preconditioner.
  bool is_stale = false;
  /// The rows at which the set-up met no positive pivot, and left couplings out.
  Index repairs = 0;
};

struct Result {
  Task task = Task::solve;
  Status status = Status::max_iterations;
  /// The test that ended the run; `none` if trouble did.
  StoppingTest stopped_by = StoppingTest::none;
  /// What happened and, unless converged, what to do about it.
  std::string message;
  /// Why a converged x may still not be what was wanted; usually empty.
  std::string warning;

  /// What was used in the end. Only the step of a method that has no step rule is `automatic`.
  Method method = Method::automatic;
  Step step = Step::automatic;
  Preconditioner preconditioner = Preconditioner::automatic;
  Precision precision = Precision::automatic;
  Device device;
  /// For solve(): why those were chosen, what their set-up came to, and any trouble that was
  /// overcome.
  std::vector<std::string> notes;

  Index iterations = 0;
  Evaluations evaluations;
  Seconds seconds;

  /// These are recomputed from the returned x, whatever the status. With a penalty, the objective
  /// includes it, and the gradient is that part which it does not balance.
  double objective = 0;
  double gradient_norm = 0;
  /// Not for minimize(). The relative one is over ||b||, or for fit() over the start's.
  double residual_norm = 0;
  double relative_residual = 0;

  /// For solve(), an estimate of ||x - x*|| / ||x*||. It is no bound, since a run knows nothing of
  /// eigenvalues that it has not met. A run of no steps has none, unless its residual is zero.
  std::optional<double> error_estimate;
  /// Of the Hessian, where the run's own coefficients show it or the options asked for it.
  std::optional<Spectrum> spectrum;
  /// For least squares by QR: the rank of A or of the Jacobian and, if that is full, there is no
  /// ridge and there are more rows than columns, a standard error for each item of x.
  std::optional<Index> rank;
  std::vector<double> standard_errors;
  /// How the gradient's norm fell, and what theory expects of this method.
  Convergence observed;
  Convergence predicted;

  /// The start and every step, if Options::history was set.
  std::vector<Iteration> history;

  /// For solve() with `block_jacobi`, `chebyshev`, `fsai` or `amg`, once that has been set up.
  std::optional<PreconditionerStatistics> preconditioner_statistics;

  bool converged() const { return status == Status::converged; }
};

/// A summary of a few lines, with no final newline. The stream's locale has no effect on it.
std::ostream& operator<<(std::ostream& stream, const Result& result);

}  // namespace thalweg
