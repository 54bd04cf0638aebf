#include "solve/verified_solve.hpp"

namespace thalweg::detail {

VerifiedSolve::VerifiedSolve(Workspace& workspace, Vector b, Vector x,
                             const ResolvedOptions& options)
    : workspace_(workspace),
      space_(workspace.space()),
      options_(options),
      b_(std::move(b)),
      x_(std::move(x)) {
  const auto [b_norm, x_size] = space_.measure_inputs(b_, x_);
  if (!std::isfinite(b_norm)) {
    checked_norm(space_, b_, "b");
  }
  if (!std::isfinite(x_size)) {
    checked_norm(space_, x_, "the starting x");
  }
  b_norm_ = b_norm;
  tolerance_ = std::max(options.rtol * b_norm, options.atol);
  if (b_norm == 0) {
    // The answer is known, and no other x could meet a relative tolerance.
    space_.fill(x_, 0);
  } else if (x_size == 0) {
    space_.copy(b_, workspace.vectors().residual);
    current_.norm = b_norm;
  } else {
    current_ = verify(x_);
  }
  monitor_.record(state(current_.norm, current_.sum, 0));
}

TerminationContext VerifiedSolve::context() const {
  return monitor_.context(
      {relative(current_.norm), std::max(options_.rtol, relative(options_.atol))},
      space_.is_single());
}

void VerifiedSolve::lend_residual() {
  if (!std::exchange(holds_residual_, false)) {
    verify(x_);
  }
}

void VerifiedSolve::record(const CgScalars::Record& iteration, ResidualScale scale,
                           const Monitor::CopyOfX& iterate) {
  spectrum_.add(iteration);
  const double objective = current_.sum - scale.unscaled(iteration.decrease);
  monitor_.record_iteration(state(scale.norm_from(iteration.r_r), objective, iteration.step),
                            iterate);
}

double VerifiedSolve::try_candidate(bool take_if_finite) {
  const Vector& candidate = workspace_.vectors().spare;
  const NormAndSum trial = verify(candidate);
  holds_residual_ = trial.norm < current_.norm || (take_if_finite && std::isfinite(trial.norm));
  if (holds_residual_) {
    space_.copy(candidate, x_);
    current_ = trial;
  }
  return trial.norm;
}

Result VerifiedSolve::finish(Termination termination, CorrectionSolver* cg) && {
  std::move(termination).put_into(result_);
  const CgSpectrum::Findings findings = spectrum_.findings();
  result_.spectrum = findings.spectrum;
  result_.observed = monitor_.observed(space_.epsilon());
  double preconditioned_norm = current_.norm;
  // The residual in hand may be a rejected candidate's, which the preconditioner scales much alike.
  if (result_.iterations > 0 && last_norm_ > 0) {
    const double unit = power_of_two_near(last_norm_);
    Vector& residual = workspace_.vectors().residual;
    space_.assign(residual, {{1 / unit, residual}});
    preconditioned_norm *= space_.norm(cg->preconditioned_residual()) / (last_norm_ / unit);
  }
  result_.error_estimate = estimate_error(preconditioned_norm, findings.curvature, space_.norm(x_));
  put_measures(state(current_.norm, current_.sum, 0), result_);
  return std::move(result_);
}

NormAndSum VerifiedSolve::verify(const Vector& x) {
  Vector& residual = workspace_.vectors().residual;
  workspace_.matrix().residual(b_, x, residual);
  const NormAndSum measured = space_.measure_residual(residual, x, b_);
  last_norm_ = measured.norm;
  return measured;
}

Iteration VerifiedSolve::state(double norm, double objective, double step_length) const {
  return {0, norm, relative(norm), objective, norm, step_length};
}

}  // namespace thalweg::detail
