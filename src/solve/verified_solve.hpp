// The verification of one solve. It has no loop of its own, so any driver that produces candidates
// for x can use it.
#pragma once

#include "control/monitor.hpp"
#include "control/termination.hpp"
#include "krylov/cg_spectrum.hpp"
#include "solve/accuracy_tests.hpp"
#include "solve/workspace.hpp"

namespace thalweg::detail {

/// Keeps x at the best candidate so far, judged by its true residual b - A x. It leaves the vectors
/// of CG alone, so a run of CG can go on after its iterate has been verified.
class VerifiedSolve {
public:
  /// Measures the start, which SystemStructure::pose() has prepared.
  VerifiedSolve(Workspace& workspace, RightHandSide side, Vector x, const ResolvedOptions& options);

  const Vector& x() const { return x_; }
  double b_norm() const { return side_.norm; }
  const ResidualMeasures& measures() const { return current_; }
  /// The norm of the true residual of x, and what it must come down to.
  double residual_norm() const { return current_.norm; }
  double tolerance() const { return side_.tolerance; }
  Index iterations() const { return result_.iterations; }
  Monitor& monitor() { return monitor_; }
  CgSpectrum& spectrum() { return spectrum_; }
  TerminationContext context() const;

  /// Whether x passes the tests of the plain and the scaled residuals.
  bool is_converged() const { return passes(current_); }

  /// Whether, besides, there is no doubt about x that further iterations could settle.
  bool is_finished() { return current_.norm <= tolerance() && shortfall() <= 1; }

  /// Returns the factor by which the residual must still fall for the AccuracyTests. It is at most
  /// 1 if they pass, or have not been applied to x because its plain residual is still large.
  double shortfall();

  /// Whether x has converged, and has had all the iterations that a doubt is worth.
  bool is_out_of_patience() const {
    return is_converged() && end_of_patience_ && iterations() >= *end_of_patience_;
  }

  /// Whether shortfall() has probed x, for which it overwrites the work vectors.
  bool was_probed() const { return probe_.has_value(); }

  /// Whether x is clearly better than the one that had these measures, so that a restart is worth
  /// trying.
  bool has_improved_on(const ResidualMeasures& earlier) const;

  /// Puts the residual of x in the work vector, for CG to start from, and returns its norm. While
  /// there is a shortfall, the rows that are solved to rounding are left out.
  double lend_residual();

  /// Reports an iteration of CG on a correction to x.
  void record(const CgScalars::Record& iteration, ResidualScale scale,
              const Monitor::CopyOfX& iterate);

  /// Sizes the rows of an operator if that has not been done, and measures x afresh.
  void size_rows_after_failure();

  /// Drops the Ritz values, because the preconditioner has changed.
  void forget_spectrum();

  /// Reports that a run of CG begins, with the preconditioner that is selected now.
  void begin_run(CorrectionSolver& cg);

  /// Reports that the present run of CG has reduced r'z by this factor.
  void note_reduction(double factor);

  /// The vector in which the driver forms a candidate.
  Vector& candidate() { return candidate_; }

  struct Trial {
    /// The norm of the candidate's true residual.
    double norm;
    bool is_taken;
  };

  /// Verifies the candidate. It becomes x if it is better, or with `take_if_finite` if it is finite
  /// and x has not converged.
  Trial try_candidate(bool take_if_finite);

  /// Completes the result. `ending` is why the driver has stopped; the status may still change,
  /// once x has been measured in full. If there were iterations, `cg` applies their preconditioner
  /// for the error estimate. The function is in solve_verdict.cpp.
  Result finish(Termination ending, CorrectionSolver* cg) &&;

private:
  /// What the Rayleigh quotient of the residual says about x.
  struct Probe {
    /// The relative error of x is at least about this.
    double error = 0;
    bool found_null_vector = false;
    /// The norm of M^-1 r, once it has been measured.
    std::optional<double> preconditioned_norm;
  };

  /// The residual of the caller's own b, which the verdict is about.
  struct FinalResidual {
    double norm = 0;
    /// Whether rounding x, or the data, can cause all of it.
    bool is_rounding = false;
    /// Whether rounding in computing b from some x can cause the part of b that is out of reach.
    bool explains_inconsistency = false;
    /// After stagnation, what curvature_along_x() gives.
    double curvature = HUGE_VAL;
  };

  ResidualMeasures verify(const Vector& x, bool needs_scaled);
  void take(const ResidualMeasures& measures);
  void recover_residual();
  bool passes(const ResidualMeasures& measures) const;
  bool is_better(const ResidualMeasures& trial, bool take_if_finite) const;
  bool resolves_slow_modes() const;
  double seen_condition();
  Amplification amplification();
  double examine_correction();
  bool may_probe();
  const Probe& probe();
  bool is_refuted_by_probe() const;
  std::optional<double> estimated_error(CorrectionSolver* cg);
  void allow_for_preconditioner();
  double relative(double norm) const { return side_.norm > 0 ? norm / side_.norm : 0; }
  Iteration state(double norm, double objective, double step_length) const;

  // These are in solve_verdict.cpp.
  void estimate_error(CorrectionSolver* cg);
  FinalResidual measure_in_full(bool has_stagnated);
  double curvature_along_x(double size);
  double operator_norm();
  Termination verdict(Termination ending, const FinalResidual& residual);
  std::string warning(Status ending, bool is_at_floor);

  Workspace& workspace_;
  Space& space_;
  const ResolvedOptions& options_;
  RightHandSide side_;
  Vector x_;
  Vector candidate_;
  AccuracyTests tests_{options_, side_, space_.epsilon()};
  ResidualMeasures current_;
  /// Whether the residual among the workspace's checks belongs to x.
  bool holds_residual_ = true;
  /// The largest condition number that was seen under an earlier preconditioner.
  double earlier_condition_ = 1;
  /// The amplification that an estimate of the error has shown.
  double estimated_condition_ = 1;
  /// The solver of the last run, if its preconditioner is more than a diagonal.
  CorrectionSolver* preconditioned_cg_ = nullptr;
  bool are_slow_modes_resolved_ = false;
  /// What examine_correction() has returned for the first correction under an operator.
  std::optional<double> suspicion_;
  std::optional<Index> end_of_patience_;
  std::optional<Probe> probe_;
  /// The number of times that a probe has refuted x.
  int refutations_ = 0;
  CgSpectrum spectrum_{options_};
  Result result_;
  Monitor monitor_{options_, result_};
};

}  // namespace thalweg::detail
