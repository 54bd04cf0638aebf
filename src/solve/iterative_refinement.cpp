#include "solve/iterative_refinement.hpp"

#include "solve/verified_solve.hpp"

namespace thalweg::detail {
namespace {

class IterativeRefinement {
public:
  IterativeRefinement(Workspace& workspace, const Vector& b, const Vector& x,
                      const ResolvedOptions& options)
      : workspace_(workspace),
        space_(workspace.space()),
        selection_(workspace.selection()),
        options_(options),
        solve_(workspace, b, x, options) {}

  Result run(const FinishedRun* first) && {
    Termination termination = refine(first);
    if (cg_ == nullptr && solve_.iterations() > 0) {
      cg_ = &workspace_.prepare();
    }
    return std::move(solve_).finish(std::move(termination), cg_);
  }

private:
  Termination refine(const FinishedRun* first) {
    if (const auto& bad = workspace_.bad_diagonal()) {
      return non_positive_diagonal(*bad);
    }
    if (!std::isfinite(solve_.residual_norm())) {
      return non_finite(solve_.context());
    }
    // No run can truly reduce its residual by more than the number type's epsilon.
    target_ = std::max(solve_.tolerance(), space_.epsilon() * solve_.residual_norm());
    std::optional<Termination> termination = first != nullptr ? adopt(*first) : std::nullopt;
    while (!termination && !solve_.is_converged()) {
      if (const StoppingTest test = solve_.monitor().check_limits(); test != StoppingTest::none) {
        return stopped_by(test, solve_.context());
      }
      termination = run_cg();
    }
    return termination ? std::move(*termination) : converged(solve_.context());
  }

  /// Each of the next three returns why the solve ends, or nothing if a restart may help.
  std::optional<Termination> adopt(const FinishedRun& run) {
    config_ = selection_.config();
    for (const CgScalars::Record& iteration : run.iterations) {
      solve_.record(iteration, run.scale, {});
    }
    space_.assign(workspace_.vectors().spare,
                  {{1, solve_.x()}, {1 / run.scale.factor, run.correction}});
    return judge_candidate(run.last, run.scale);
  }

  std::optional<Termination> run_cg() {
    if (!config_) {
      selection_.begin_solve(options_.method, observation(solve_.residual_norm()));
    }
    cg_ = &workspace_.prepare();
    if (std::exchange(config_, selection_.config()) != selection_.config()) {
      solve_.spectrum().forget();
    }
    solve_.spectrum().restart();
    solve_.lend_residual();
    cg_->start(options_, solve_.residual_norm(), target_,
               options_.max_iterations - solve_.iterations());
    iterate();
    if (const int halt = cg_->scalars().halted; is_breakdown(halt)) {
      return unless_recovered(halt, salvage_breakdown());
    }
    cg_->form_iterate(solve_.x(), workspace_.vectors().spare);
    return judge_candidate(cg_->scalars(), cg_->scale());
  }

  std::optional<Termination> judge_candidate(const CgState& last, ResidualScale scale) {
    // A run that was cut short has lowered the objective, even if its residual is larger for now.
    const bool was_cut_short = last.halted != target_met;
    const double before = solve_.residual_norm();
    const double after = solve_.try_candidate(was_cut_short && !is_near_floor_);
    if (!std::isfinite(after)) {
      return unless_recovered(not_finite, non_finite(solve_.context()));
    }
    if (was_cut_short) {
      return std::nullopt;
    }
    if (!solve_.is_converged() && after > least_restart_progress * before) {
      return unless_recovered(precision_lost, stagnated(solve_.context()));
    }
    is_near_floor_ = after > 2 * scale.norm_from(last.r_r);
    const double reduction = is_near_floor_ ? probing_reduction : space_.epsilon();
    target_ = std::max(retry_margin * solve_.tolerance(), reduction * after);
    return std::nullopt;
  }

  /// Advances CG until it halts, a limit is reached, or automatic selection changes its choice.
  void iterate() {
    const CgScalars& scalars = cg_->scalars();
    const Index chunk = selection_.chunk();
    const Monitor::CopyOfX copy_of_x = [this] { return iterate_on_host(); };
    const auto goes_on = [&] {
      return scalars.halted == running && solve_.monitor().fired() == StoppingTest::none;
    };
    while (goes_on()) {
      const Index reported = scalars.iterations;
      // A callback may look at x or stop the run, so CG cannot get ahead of it.
      cg_->advance(options_.given.callback ? 1 : chunk);
      for (Index k = reported; k < scalars.iterations; ++k) {
        solve_.record(scalars.log[k % iterations_per_chunk], cg_->scale(), copy_of_x);
      }
      solve_.monitor().check_time();
      if (goes_on() && scalars.iterations / chunk > reported / chunk &&
          selection_.observe(observation(cg_->scale().norm_from(scalars.least_r_r)))) {
        return;
      }
    }
  }

  /// Makes x the iterate with the least residual. That is found again by repeating the run up to
  /// its iteration, which spares every healthy solve the cost of keeping a copy.
  Termination salvage_breakdown() {
    const CgScalars failed = cg_->scalars();
    const ResidualScale scale = cg_->scale();
    if (failed.least_r_r_iteration > 0) {
      if (failed.least_r_r_iteration < failed.iterations) {
        solve_.lend_residual();
        cg_->start(options_, solve_.residual_norm(), 0, failed.least_r_r_iteration);
        while (cg_->scalars().halted == running) {
          cg_->advance(selection_.chunk());
        }
      }
      cg_->form_iterate(solve_.x(), workspace_.vectors().spare);
      solve_.try_candidate(false);
    }
    return solve_.is_converged() ? converged(solve_.context())
                                 : breakdown(failed, scale.unscaled(failed.p_a_p),
                                             scale.unscaled(failed.r_z), solve_.context());
  }

  /// Returns `termination`, unless automatic selection has an answer to the trouble, which is a
  /// Halt.
  std::optional<Termination> unless_recovered(int trouble, Termination termination) {
    const bool recovered = !solve_.is_converged() &&
                           selection_.recover_from(trouble, observation(solve_.residual_norm()));
    return recovered ? std::nullopt : std::optional(std::move(termination));
  }

  Observation observation(double residual) {
    return {.iterations = solve_.iterations(),
            .iterations_left = options_.max_iterations - solve_.iterations(),
            .residual = residual / std::max(solve_.tolerance(), space_.epsilon() * solve_.b_norm()),
            .condition = [this] {
              return solve_.spectrum().findings().spectrum.value_or(Spectrum{1, 1}).condition();
            }};
  }

  std::vector<double> iterate_on_host() {
    shown_ = shown_.data() != nullptr ? shown_ : space_.allocate();
    cg_->form_iterate(solve_.x(), shown_);
    return space_.read(shown_);
  }

  Workspace& workspace_;
  Space& space_;
  AutomaticSelection& selection_;
  const ResolvedOptions& options_;
  VerifiedSolve solve_;
  /// These are those of the last run.
  CorrectionSolver* cg_ = nullptr;
  std::optional<PreconditionerConfig> config_;
  /// The residual that the next run aims for, and whether it starts near the rounding floor.
  double target_ = 0;
  bool is_near_floor_ = false;
  /// Room for the iterate that a callback asks to see.
  Vector shown_;
};

}  // namespace

Result solve_with_refinement(Workspace& workspace, const Vector& b, const Vector& x,
                             const ResolvedOptions& options, const FinishedRun* first) {
  Result result = IterativeRefinement(workspace, b, x, options).run(first);
  if (options.given.spectrum && workspace.space().whole_size() > 0) {
    result.spectrum = spectrum_of(workspace.general_system(), {});
  }
  result.predicted = predict_convergence(options, result.spectrum, options.step_size);
  return result;
}

}  // namespace thalweg::detail
