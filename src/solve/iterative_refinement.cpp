#include "solve/iterative_refinement.hpp"

#include "solve/verified_solve.hpp"

namespace thalweg::detail {
namespace {

/// A run aims this much lower than the AccuracyTests ask, since it watches the plain norm.
constexpr double shortfall_margin = 0.5;

/// A run goes on only if rounding leaves room to reduce its residual by this factor.
constexpr double least_room = 16;

/// The plain norm can be at its floor while small rows are still this far from theirs, or further.
constexpr double large_shortfall = 100;

class IterativeRefinement {
public:
  IterativeRefinement(Workspace& workspace, const RightHandSide& side, const Vector& x,
                      const ResolvedOptions& options)
      : workspace_(workspace),
        space_(workspace.space()),
        selection_(workspace.selection()),
        options_(options),
        solve_(workspace, side, x, options) {}

  Result run(const FinishedRun* first) && {
    Termination termination = refine(first);
    if (cg_ == nullptr && solve_.iterations() > 0) {
      cg_ = &workspace_.prepare();
    }
    return std::move(solve_).finish(std::move(termination), cg_);
  }

  Result take_over(Termination ending) && {
    return ending.status == Status::converged
               ? std::move(*this).run(nullptr)
               : std::move(solve_).finish(std::move(ending), nullptr);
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
    while (!termination && !solve_.is_finished()) {
      if (const StoppingTest test = solve_.monitor().check_limits(); test != StoppingTest::none) {
        return stopped_by(test, solve_.context());
      }
      termination = is_going_on_ ? complete_run() : run_cg();
    }
    return termination ? std::move(*termination) : converged(solve_.context());
  }

  /// Each of the next four returns why the solve ends, or nothing if more iterations may help.
  std::optional<Termination> adopt(const FinishedRun& run) {
    config_ = selection_.config();
    at_restart_ = solve_.measures();
    if (!run.iterations.empty()) {
      solve_.begin_run(workspace_.prepare());
    }
    for (const CgScalars::Record& iteration : run.iterations) {
      solve_.record(iteration, run.scale, {});
    }
    space_.assign(solve_.candidate(), {{1, solve_.x()}, {1 / run.scale.factor, run.correction}});
    return judge_candidate(run.last, run.scale);
  }

  std::optional<Termination> run_cg() {
    const double shortfall = solve_.shortfall();
    start_norm_ = solve_.lend_residual();
    if (shortfall > 1) {
      target_ =
          std::clamp(shortfall_margin * start_norm_ / shortfall, space_.epsilon() * start_norm_,
                     std::max(target_, space_.epsilon() * start_norm_));
      aim_selection_at(target_, start_norm_);
    } else if (!config_) {
      aim_selection_at(goal_, start_norm_);
    }
    cg_ = &workspace_.prepare();
    if (std::exchange(config_, selection_.config()) != selection_.config()) {
      solve_.forget_spectrum();
    }
    solve_.begin_run(*cg_);
    at_restart_ = solve_.measures();
    has_moved_x_ = false;
    cg_->start(options_, start_norm_, target_, options_.max_iterations - solve_.iterations());
    return complete_run();
  }

  std::optional<Termination> complete_run() {
    is_going_on_ = false;
    iterate();
    CgState last = cg_->scalars();
    // The projection of a singular system can leave nothing of a residual that was only rounding.
    if (last.halted == negative_preconditioner && workspace_.structure().null_space() != nullptr &&
        last.r_r <= std::pow(least_room * least_room * space_.epsilon(), 2)) {
      last.halted = target_met;
    }
    if (is_breakdown(last.halted)) {
      return unless_recovered(last.halted, salvage_breakdown());
    }
    cg_->form_iterate(solve_.x(), solve_.candidate());
    return judge_candidate(last, cg_->scale());
  }

  std::optional<Termination> judge_candidate(const CgState& last, ResidualScale scale) {
    // A run that was cut short has lowered the objective, even if its residual is larger for now.
    const bool was_cut_short = last.halted != target_met;
    const auto [after, is_taken] = solve_.try_candidate(was_cut_short && !is_near_floor_);
    if (is_taken && last.iterations > 0) {
      solve_.note_reduction(last.previous_r_z / first_r_z_);
    }
    has_moved_x_ = has_moved_x_ || is_taken;
    if (!std::isfinite(after)) {
      return unless_recovered(not_finite, non_finite(solve_.context()));
    }
    if (was_cut_short || solve_.is_finished()) {
      return std::nullopt;
    }
    const double recursive_norm = scale.norm_from(last.r_r);
    is_near_floor_ = after > 2 * recursive_norm;
    is_going_on_ = go_on(last, recursive_norm, is_taken);
    if (!is_going_on_ && !solve_.has_improved_on(at_restart_)) {
      return unless_recovered(precision_lost, stagnated(solve_.context()));
    }
    const double reduction = is_near_floor_ ? probing_reduction : space_.epsilon();
    target_ = std::max(retry_margin * solve_.tolerance(), reduction * after);
    return std::nullopt;
  }

  /// Lowers the target of a run that has met it, but has left a shortfall. Returns false if that
  /// takes a restart.
  bool go_on(const CgState& last, double recursive_norm, bool is_taken) {
    const double shortfall = solve_.shortfall();
    const double epsilon = space_.epsilon();
    const double target = recursive_norm * std::max(epsilon, shortfall_margin / shortfall);
    // Unlike the plain norm, r'z shows in any units how far the run has come. The vectors of CG
    // must also stay in range.
    const bool has_room = last.previous_r_z > std::pow(least_room * epsilon, 2) * first_r_z_ &&
                          target > std::pow(epsilon, 3) * start_norm_;
    if (cg_ == nullptr || shortfall <= (is_near_floor_ ? large_shortfall : 1) || !has_room ||
        solve_.was_probed()) {
      return false;
    }
    aim_selection_at(target, recursive_norm);
    return config_ == selection_.config() && cg_->aim_lower(target, is_taken);
  }

  /// Goes on to Jacobi for an operator with uneven rows, if the caller has left the choice open.
  /// Returns whether it has.
  bool even_out_rows() {
    return takes_estimated_diagonal(workspace_.structure(), options_) &&
           selection_.even_out_rows(solve_.iterations());
  }

  /// Tells automatic selection which residual the iterations are now to reach.
  void aim_selection_at(double goal, double residual) {
    goal_ = goal;
    even_out_rows();
    selection_.begin_solve(options_.method, observation(residual));
  }

  /// Advances CG until it halts, a limit is reached, patience runs out, or automatic selection
  /// changes its choice.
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
        const CgScalars::Record& iteration = scalars.log[k % iterations_per_chunk];
        first_r_z_ = k == 0 ? iteration.r_z : first_r_z_;
        solve_.record(iteration, cg_->scale(), copy_of_x);
      }
      solve_.monitor().check_time();
      if (goes_on() && scalars.iterations / chunk > reported / chunk &&
          (solve_.is_out_of_patience() ||
           selection_.observe(observation(cg_->scale().norm_from(scalars.least_r_r))))) {
        return;
      }
    }
  }

  /// Makes x the iterate with the least residual. That is found again by repeating the run up to
  /// its iteration, which spares every healthy solve the cost of keeping a copy.
  Termination salvage_breakdown() {
    const CgScalars failed = cg_->scalars();
    const ResidualScale scale = cg_->scale();
    if (failed.least_r_r_iteration > 0 && !has_moved_x_) {
      if (failed.least_r_r_iteration < failed.iterations) {
        cg_->start(options_, solve_.lend_residual(), 0, failed.least_r_r_iteration);
        while (cg_->scalars().halted == running) {
          cg_->advance(selection_.chunk());
        }
      }
      cg_->form_iterate(solve_.x(), solve_.candidate());
      solve_.try_candidate(false);
    }
    if (failed.halted == negative_curvature && selection_.is_semidefinite()) {
      return stagnated(solve_.context());
    }
    return breakdown(failed, scale.unscaled(failed.p_a_p), scale.unscaled(failed.r_z),
                     solve_.context());
  }

  /// Returns `termination`, unless automatic selection has an answer to the trouble, which is a
  /// Halt.
  std::optional<Termination> unless_recovered(int trouble, Termination termination) {
    solve_.size_rows_after_failure();
    if (!solve_.is_finished() && even_out_rows()) {
      const double norm = solve_.residual_norm();
      target_ = std::clamp(solve_.tolerance(), space_.epsilon() * norm, probing_reduction * norm);
      is_near_floor_ = false;
      return std::nullopt;
    }
    const bool recovered = !solve_.is_finished() &&
                           selection_.recover_from(trouble, observation(solve_.residual_norm()));
    return recovered ? std::nullopt : std::optional(std::move(termination));
  }

  Observation observation(double residual) {
    return {.iterations = solve_.iterations(),
            .iterations_left = options_.max_iterations - solve_.iterations(),
            .residual = residual / goal_,
            .spectrum =
                [this] { return solve_.spectrum().findings().spectrum.value_or(Spectrum{1, 1}); },
            .most_seconds = options_.given.max_seconds.value_or(HUGE_VAL)};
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
  /// The residual that automatic selection takes for the end.
  double goal_ = std::max(solve_.tolerance(), space_.epsilon() * solve_.b_norm());
  /// These describe the present run: the x and the norms of the residual that it started from,
  /// whether x has taken some of its correction since, and whether it has been given a lower
  /// target.
  ResidualMeasures at_restart_;
  double start_norm_ = 0;
  double first_r_z_ = 0;
  bool has_moved_x_ = false;
  bool is_going_on_ = false;
  /// Room for the iterate that a callback asks to see.
  Vector shown_;
};

}  // namespace

Result solve_with_refinement(Workspace& workspace, const RightHandSide& side, const Vector& x,
                             const ResolvedOptions& options, const FinishedRun* first) {
  Result result = IterativeRefinement(workspace, side, x, options).run(first);
  if (options.given.spectrum && workspace.space().whole_size() > 0) {
    result.spectrum = spectrum_of(workspace.general_system(), {});
  }
  result.predicted = predict_convergence(options, result.spectrum, options.step_size);
  return result;
}

Result take_over_solve(Workspace& workspace, const RightHandSide& side, const Vector& x,
                       const ResolvedOptions& options, Termination ending) {
  return IterativeRefinement(workspace, side, x, options).take_over(std::move(ending));
}

bool takes_estimated_diagonal(const SystemStructure& structure, const ResolvedOptions& options) {
  return structure.is_uneven_operator() && !options.given.plain_residual &&
         options.method == Method::cg &&
         options.given.preconditioner == Preconditioner::automatic && !step_has_units(options);
}

}  // namespace thalweg::detail
