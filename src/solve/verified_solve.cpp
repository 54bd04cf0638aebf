#include "solve/verified_solve.hpp"

#include "common/accuracy_limits.hpp"
#include "control/assessment.hpp"

namespace thalweg::detail {
namespace {

/// Each refutation uncovers a lower cluster of eigenvalues, and double has room for only a few.
constexpr int most_refutations = 4;

/// Under a looser tolerance, a correction may rightly not have spread to all the unknowns.
constexpr double spreading_tolerance = 2e-5;

/// A fall of r'z by this factor under multigrid leaves about its square root of any error.
constexpr double resolving_reduction = 1e-8;

/// A backward error that falls to this share outweighs a rise in the plain norm.
constexpr double decisive_gain = 1e-3;

/// A Rayleigh quotient of the equilibrated matrix is rounding if it is below this many epsilons.
constexpr double roundings_of_a_product = 64;

/// The classic schedule of CG can go on without its spare vector, which saves touching another.
Vector room_for_candidates(Workspace& workspace, const ResolvedOptions& options) {
  const bool may_fuse = std::visit([](const auto& matrix) { return matrix->has_fused_cg_step(); },
                                   workspace.matrix().typed);
  const bool is_classic =
      !may_fuse && !options.given.single_reduction && !workspace.space().partition();
  return is_classic ? workspace.vectors().spare : workspace.checks().candidate;
}

}  // namespace

VerifiedSolve::VerifiedSolve(Workspace& workspace, RightHandSide side, Vector x,
                             const ResolvedOptions& options)
    : workspace_(workspace),
      space_(workspace.space()),
      options_(options),
      side_(std::move(side)),
      x_(std::move(x)),
      candidate_(room_for_candidates(workspace, options)) {
  if (side_.starts_at_zero && side_.norm > side_.tolerance &&
      !workspace.structure().is_singular()) {
    space_.copy(side_.reachable, workspace.checks().residual);
    current_.norm = side_.norm;
  } else if (side_.norm == 0) {
    space_.fill(workspace.checks().residual, 0);
    current_ = {0, 0, 0, 0};
  } else {
    take(verify(x_, false));
  }
  monitor_.record(state(current_.norm, current_.objective, 0));
}

TerminationContext VerifiedSolve::context() const {
  const bool only_scaled_fails = current_.norm <= tolerance() && !is_converged();
  return monitor_.context(
      only_scaled_fails ? ConvergenceMeasure{current_.scaled, tests_.scaled_limit()}
                        : ConvergenceMeasure{relative(current_.norm),
                                             std::max(options_.rtol, relative(options_.atol))},
      space_.is_single());
}

double VerifiedSolve::shortfall() {
  if (!tests_.are_applied() || is_out_of_patience() ||
      (current_.norm > tolerance() && std::isinf(current_.backward))) {
    return 0;
  }
  const double scaled = current_.scaled > 0 ? current_.scaled / tests_.scaled_tolerance() : 0;
  const auto of_residual = [&] {
    return std::max(scaled, current_.backward / tests_.backward_tolerance(amplification()));
  };
  if (const double shortfall = of_residual(); shortfall > 1 || current_.norm > tolerance()) {
    return shortfall;
  }
  if (const double error = probe().error; is_refuted_by_probe()) {
    return error / std::max(options_.rtol, space_.epsilon());
  }
  allow_for_preconditioner();
  return of_residual();
}

bool VerifiedSolve::has_improved_on(const ResidualMeasures& earlier) const {
  const auto has_fallen = [&](double ResidualMeasures::* measure) {
    return current_.*measure < earlier.*measure &&
           current_.*measure <= least_restart_progress * earlier.*measure;
  };
  if (earlier.norm > tolerance() &&
      (current_.norm <= tolerance() || has_fallen(&ResidualMeasures::norm))) {
    return true;
  }
  const bool had_scaled_left = earlier.scaled > tests_.scaled_tolerance();
  const bool had_backward_left = earlier.backward > tests_.rounding();
  return tests_.are_applied() && ((had_scaled_left && has_fallen(&ResidualMeasures::scaled)) ||
                                  (had_backward_left && has_fallen(&ResidualMeasures::backward)) ||
                                  (current_.norm != earlier.norm && is_refuted_by_probe()));
}

double VerifiedSolve::lend_residual() {
  const bool has_shortfall = shortfall() > 1;
  recover_residual();
  const Vector& residual = workspace_.checks().residual;
  Vector& lent = workspace_.vectors().residual;
  if (has_shortfall) {
    // CG watches the plain norm, and would stop as soon as it had removed the noise of large rows.
    const bool has_magnitudes = workspace_.matrix().magnitudes(side_.reachable, x_, candidate());
    const Vector& sizes = has_magnitudes ? candidate() : side_.reachable;
    if (const double norm = space_.drop_solved_rows(residual, sizes, {}, 1, lent).norm; norm > 0) {
      return norm;
    }
  }
  space_.copy(residual, lent);
  return current_.norm;
}

void VerifiedSolve::record(const CgScalars::Record& iteration, ResidualScale scale,
                           const Monitor::CopyOfX& iterate) {
  spectrum_.add(iteration);
  const double objective = current_.objective - scale.unscaled(iteration.decrease);
  monitor_.record_iteration(state(scale.norm_from(iteration.r_r), objective, iteration.step),
                            iterate);
}

VerifiedSolve::Trial VerifiedSolve::try_candidate(bool take_if_finite) {
  if (const NullSpaceProjector* const null_space = workspace_.structure().null_space()) {
    null_space->project_orthogonally(space_, candidate());
  }
  if (workspace_.matrix().is_matrix_free && tests_.are_applied() && !take_if_finite &&
      !suspicion_) {
    suspicion_ = examine_correction();
  }
  const ResidualMeasures trial = verify(candidate(), !take_if_finite);
  holds_residual_ = is_better(trial, take_if_finite);
  if (holds_residual_) {
    space_.copy(candidate(), x_);
    take(trial);
    refutations_ += is_refuted_by_probe() ? 1 : 0;
    probe_.reset();
  }
  return {trial.norm, holds_residual_};
}

/// The scaled measures cost two passes, so they are left out of a residual that is plainly large.
ResidualMeasures VerifiedSolve::verify(const Vector& x, bool needs_scaled) {
  Vector& residual = workspace_.checks().residual;
  workspace_.matrix().residual(side_.reachable, x, residual);
  if (const NullSpaceProjector* const null_space = workspace_.structure().null_space()) {
    null_space->project_residual(space_, residual);
  }
  const auto [norm, objective] = space_.measure_residual(residual, x, side_.reachable);
  ResidualMeasures measures{norm, objective};
  if (tests_.are_applied() && !workspace_.bad_diagonal() && std::isfinite(norm) &&
      (needs_scaled || norm <= tolerance())) {
    if (norm <= tolerance() && workspace_.structure().has_unsized_rows() && may_probe()) {
      workspace_.structure().size_rows();
    }
    measure_scaled(space_, {residual, side_.reachable, x, workspace_.matrix().diagonal(), {}},
                   side_.norm, measures);
  }
  return measures;
}

void VerifiedSolve::take(const ResidualMeasures& measures) {
  current_ = measures;
  if (measures.norm <= tolerance() && !is_converged()) {
    tests_.distrust_plain_test();
  }
  if (!end_of_patience_ && is_converged()) {
    end_of_patience_ = AccuracyTests::end_of_patience(iterations(), space_.whole_size());
  }
}

void VerifiedSolve::recover_residual() {
  if (!std::exchange(holds_residual_, true)) {
    verify(x_, false);
  }
}

bool VerifiedSolve::passes(const ResidualMeasures& measures) const {
  return measures.norm <= tolerance() &&
         (!tests_.are_applied() || measures.scaled <= tests_.scaled_limit());
}

bool VerifiedSolve::is_better(const ResidualMeasures& trial, bool take_if_finite) const {
  if (!std::isfinite(trial.norm)) {
    return false;
  }
  if (is_converged()) {
    // The right x may be so much larger than a wrong one that its rounding misses the tolerance.
    const bool is_far_better = !take_if_finite && trial.scaled <= tests_.scaled_limit() &&
                               trial.backward < decisive_gain * current_.backward;
    return is_far_better ||
           (passes(trial) && (trial.backward < current_.backward || is_refuted_by_probe()));
  }
  if (take_if_finite || passes(trial) || !tests_.are_applied()) {
    return take_if_finite || passes(trial) || trial.norm < current_.norm;
  }
  if (std::isinf(current_.backward)) {
    return trial.norm < current_.norm ||
           trial.backward <= std::max(tests_.scaled_limit(), tests_.rounding());
  }
  // Rows of very different sizes can keep the plain norm where it is while x improves.
  const auto failings = [this](const ResidualMeasures& measures) {
    return std::pair(std::max(measures.scaled, tests_.scaled_tolerance()),
                     std::max({measures.backward, tests_.scaled_tolerance(), tests_.rounding()}));
  };
  const auto [was, is] = std::pair(failings(current_), failings(trial));
  return is == was ? trial.norm < current_.norm : is.first < was.first || is.second < was.second;
}

/// Multigrid reduces the slow modes as quickly as the others. But it builds on constants, which are
/// not the slow modes of a scaled matrix.
bool VerifiedSolve::resolves_slow_modes() const {
  return workspace_.selection().has_global_coarse_space() &&
         std::isfinite(workspace_.structure().slow_modes().suspected);
}

void VerifiedSolve::begin_run(CorrectionSolver& cg) {
  spectrum_.restart();
  preconditioned_cg_ = is_diagonal(workspace_.selection().config().kind) ? nullptr : &cg;
  if (probe_) {
    probe_->preconditioned_norm.reset();
  }
}

void VerifiedSolve::note_reduction(double factor) {
  are_slow_modes_resolved_ =
      are_slow_modes_resolved_ || (resolves_slow_modes() && factor <= resolving_reduction);
}

double VerifiedSolve::seen_condition() {
  const std::optional<Spectrum> seen = spectrum_.findings().spectrum;
  if (!seen) {
    return 1;
  }
  // Rounding can push the least Ritz value to zero or below.
  return seen->min > 0 ? seen->max / seen->min : HUGE_VAL;
}

void VerifiedSolve::size_rows_after_failure() {
  if (tests_.are_applied() && workspace_.structure().has_unsized_rows()) {
    workspace_.structure().size_rows();
    take(verify(x_, true));
    holds_residual_ = true;
  }
}

void VerifiedSolve::forget_spectrum() {
  earlier_condition_ = std::max(earlier_condition_, seen_condition());
  spectrum_.forget();
}

/// A stronger preconditioner removes the part of the condition number that was seen before it, so
/// what it shows comes on top of that.
Amplification VerifiedSolve::amplification() {
  SlowModes modes = are_slow_modes_resolved_ ? SlowModes{} : workspace_.structure().slow_modes();
  modes.suspected = std::max(modes.suspected, suspicion_.value_or(1));
  return {modes, std::max(earlier_condition_ * seen_condition(), estimated_condition_)};
}

/// Returns what the candidate's correction adds to SlowModes::suspected for an operator.
double VerifiedSolve::examine_correction() {
  SystemStructure& structure = workspace_.structure();
  Vector& correction = workspace_.checks().residual;
  space_.assign(correction, {{1, candidate()}, {-1, x_}});
  if (!structure.is_lopsided(correction)) {
    return 1;
  }
  if (structure.has_unsized_rows()) {
    structure.size_rows();
  }
  const bool should_have_spread = tolerance() < spreading_tolerance * residual_norm();
  // The contrast that the rows' sizes show has been allowed for. Nothing bounds any other.
  return should_have_spread && structure.slow_modes().suspected == 1 &&
                 structure.leaves_out_region(correction)
             ? HUGE_VAL
             : 1;
}

bool VerifiedSolve::may_probe() {
  return !workspace_.matrix().is_matrix_free || is_operator_in_doubt(iterations(), options_) ||
         amplification().seen * relative(tolerance()) >= large_error;
}

/// An error along an eigenvector with a tiny eigenvalue leaves a residual that CG has not looked at
/// yet. If that is most of the residual, the Rayleigh quotient of z = D^-1 r shows it.
const VerifiedSolve::Probe& VerifiedSolve::probe() {
  if (probe_) {
    return *probe_;
  }
  Probe& found = probe_.emplace();
  if (current_.norm == 0 || !may_probe()) {
    return found;
  }
  recover_residual();
  auto& [product, z] = workspace_.vectors();
  const Vector diagonal = workspace_.matrix().diagonal();
  const Vector& residual = workspace_.checks().residual;
  const double norm = space_.drop_solved_rows(residual, side_.reachable, {}, 1, z).norm;
  if (norm == 0) {
    return found;
  }
  const double unit = power_of_two_near(norm);
  const auto [z_norm, r_z] =
      space_.drop_solved_rows(residual, side_.reachable, diagonal, 1 / unit, z);
  workspace_.matrix().apply(z, product);
  const double curvature = space_.dot(z, product) / r_z;
  const bool has_diagonal = diagonal.data() != nullptr;
  if (has_diagonal && std::abs(curvature) <= roundings_of_a_product * space_.epsilon()) {
    found.found_null_vector = true;
  } else if (curvature > 0) {
    const double error = std::max(z_norm / curvature * unit / space_.norm(x_),
                                  has_diagonal ? current_.backward / curvature : 0);
    found.error = std::isfinite(error) ? error : 0;
  }
  return found;
}

bool VerifiedSolve::is_refuted_by_probe() const {
  return probe_ && probe_->error > tests_.tolerable_error() && tests_.may_add_iterations() &&
         refutations_ < most_refutations;
}

/// If there were iterations, `cg` applies their preconditioner, and overwrites the work vectors.
std::optional<double> VerifiedSolve::estimated_error(CorrectionSolver* cg) {
  recover_residual();
  std::optional<double> unkept;
  std::optional<double>& norm = probe_ ? probe_->preconditioned_norm : unkept;
  if (!norm && iterations() > 0 && current_.norm > 0) {
    const double unit = power_of_two_near(current_.norm);
    space_.assign(workspace_.vectors().residual, {{1 / unit, workspace_.checks().residual}});
    norm = unit * space_.norm(cg->preconditioned_residual());
  }
  return detail::estimate_error(norm.value_or(current_.norm), spectrum_.findings().curvature,
                                space_.norm(x_));
}

/// CG sees only the part of the condition number that a strong preconditioner has left. The rest
/// shows in M^-1 r, and so in the estimate of the error. Once that has been too large, the estimate
/// is held to the aim itself.
void VerifiedSolve::allow_for_preconditioner() {
  if (preconditioned_cg_ == nullptr || !tests_.has_default_tolerance() ||
      !tests_.may_add_iterations() || current_.backward <= tests_.rounding() ||
      probe().preconditioned_norm) {
    return;
  }
  if (const double error = estimated_error(preconditioned_cg_).value_or(0);
      error > (estimated_condition_ > 1 ? tests_.aimed_error() : tests_.tolerable_error())) {
    estimated_condition_ = std::max(estimated_condition_, error / current_.backward);
  }
}

Iteration VerifiedSolve::state(double norm, double objective, double step_length) const {
  return {0, norm, relative(norm), objective, norm, step_length};
}

}  // namespace thalweg::detail
