// The verification and the report of one solve. It has no loop of its own, so any driver that
// produces candidates for x can use it.
#pragma once

#include "control/monitor.hpp"
#include "control/termination.hpp"
#include "krylov/cg_spectrum.hpp"
#include "solve/workspace.hpp"

namespace thalweg::detail {

/// Keeps x at the best candidate so far, judged by its true residual b - A x.
class VerifiedSolve {
public:
  /// Measures the start, and leaves its residual in the workspace. Throws InvalidInput if b or x is
  /// not finite.
  VerifiedSolve(Workspace& workspace, Vector b, Vector x, const ResolvedOptions& options);

  const Vector& x() const { return x_; }
  double b_norm() const { return b_norm_; }
  /// The norm of the true residual of x, and what it must come down to.
  double residual_norm() const { return current_.norm; }
  double tolerance() const { return tolerance_; }
  bool is_converged() const { return current_.norm <= tolerance_; }
  Index iterations() const { return result_.iterations; }
  Monitor& monitor() { return monitor_; }
  CgSpectrum& spectrum() { return spectrum_; }
  TerminationContext context() const;

  /// Makes sure that the workspace holds the residual of x, for CG to start from and overwrite.
  void lend_residual();

  /// Reports an iteration of CG on a correction to x.
  void record(const CgScalars::Record& iteration, ResidualScale scale,
              const Monitor::CopyOfX& iterate);

  /// Verifies the candidate in the workspace's spare vector, and returns its residual's norm. It
  /// becomes x if that is smaller, or with `take_if_finite` if it is finite.
  double try_candidate(bool take_if_finite);

  /// Completes the result. If there were iterations, `cg` applies their preconditioner for the
  /// error estimate.
  Result finish(Termination termination, CorrectionSolver* cg) &&;

private:
  /// Recomputes a residual in the workspace. Returns its norm, and the objective.
  NormAndSum verify(const Vector& x);
  double relative(double norm) const { return b_norm_ > 0 ? norm / b_norm_ : 0; }
  Iteration state(double norm, double objective, double step_length) const;

  Workspace& workspace_;
  Space& space_;
  const ResolvedOptions& options_;
  Vector b_;
  Vector x_;
  double b_norm_ = 0;
  double tolerance_ = 0;
  NormAndSum current_;
  /// Whether the workspace's residual vector belongs to x.
  bool holds_residual_ = true;
  /// The norm of the residual that was last recomputed, which may be a rejected candidate's.
  double last_norm_ = 0;
  CgSpectrum spectrum_{options_};
  Result result_;
  Monitor monitor_{options_, result_};
};

}  // namespace thalweg::detail
