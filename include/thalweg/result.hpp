// How a run ended.
#pragma once

#include <iosfwd>
#include <string>
#include <string_view>
#include <vector>

#include "thalweg/options.hpp"

namespace thalweg {

enum class Status {
  /// The residual, recomputed from the returned x, meets the tolerance.
  converged,
  /// The step limit was reached.
  max_iterations,
  /// The tolerance is below what rounding allows for this problem.
  stagnated,
  /// A constant step is too long, or the residual grew beyond recovery.
  diverged,
  /// A diagonal entry, or p'Ap for some direction p, is not positive.
  not_positive_definite,
  /// The caller's preconditioner D gave r'Dr <= 0.
  indefinite_preconditioner,
  /// A NaN or an infinity arose during the run.
  non_finite,
  /// The callback returned Action::stop.
  stopped,
};

/// The enumerator's name.
std::string_view to_string(Status status);

struct Seconds {
  /// Reading or generating the input. Only the command fills this in.
  double read = 0;
  /// Checking and converting the matrix, when it was last given.
  double setup = 0;
  double solve = 0;
};

struct Result {
  Status status = Status::max_iterations;
  /// What happened and, unless converged, what to do about it.
  std::string message;

  /// What was used; never `automatic`.
  Method method = Method::automatic;
  Step step = Step::automatic;
  Preconditioner preconditioner = Preconditioner::automatic;
  Device device;

  Index iterations = 0;
  Seconds seconds;

  /// These four are recomputed from the returned x, whatever the status.
  double objective = 0;
  double gradient_norm = 0;
  double residual_norm = 0;
  double relative_residual = 0;

  /// The start and every step, if Options::history was set.
  std::vector<Iteration> history;

  bool converged() const { return status == Status::converged; }
};

/// A summary of a few lines, with no final newline. The stream's locale has no effect on it.
std::ostream& operator<<(std::ostream& stream, const Result& result);

}  // namespace thalweg
