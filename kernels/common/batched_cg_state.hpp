// The scalars of one member of a batched CG, and the decisions made on them between restarts.
#pragma once

#include <limits>

#include "base/power_of_two.hpp"
#include "common/cg_scalars.hpp"
#include "common/member_doubts.hpp"

namespace thalweg::detail {

/// Follows the policy of IterativeRefinement, restart by restart.
template <class T>
struct BatchedCgState {
  CgState cg;
  MemberResiduals current;
  double b_norm;
  /// The power of two that the residual was multiplied by at the last restart.
  double scale;
  Index earlier_iterations;
  bool refining;
  bool has_ended;
  Status status;
  Defect defect;
  MemberTraits traits;
  Verdict verdict;

  THALWEG_HOST_DEVICE void end(Status how, Defect why = Defect::none) {
    if (!has_ended) {
      has_ended = true;
      status = how;
      defect = why;
    }
  }

  /// Ends the solve unless the current residuals call for another restart.
  THALWEG_HOST_DEVICE void look(const BatchedCgOptions& options) {
    if (!std::isfinite(current.norm)) {
      end(Status::non_finite);
    } else if (current.norm <= current.goal) {
      end(Status::converged);
    } else if (earlier_iterations >= options.max_iterations) {
      end(Status::max_iterations);
    }
  }

  /// Resets the CG scalars and sets their target. The caller must then supply r'r and r'z.
  THALWEG_HOST_DEVICE void restart(const BatchedCgOptions& options) {
    cg = {};
    cg.halted = has_ended ? iteration_limit : running;
    scale = has_ended ? 0 : 1 / power_of_two_near<T>(current.norm);
    const double reduction = refining ? probing_reduction : std::numeric_limits<T>::epsilon();
    const double target =
        std::fmax(std::fmax((earlier_iterations == 0 ? 1 : retry_margin) * current.goal,
                            reduction * current.norm),
                  std::fmin(current.rounding, probing_reduction * current.norm));
    cg.begin(options.conjugate, options.constant_step, target * scale,
             options.max_iterations - earlier_iterations);
  }

  /// Notes whether the step just taken has completed a Krylov space of this order.
  THALWEG_HOST_DEVICE void note_step(int order) {
    if (cg.iterations == order && earlier_iterations == 0 && cg.conjugate) {
      traits.last_share = cg.least_r_z / traits.first_r_z;
    }
  }

  /// Judges the iterate that CG has reached since the restart, and ends the solve if it is over.
  /// Returns whether that iterate is to become x.
  THALWEG_HOST_DEVICE bool judge(const MemberResiduals& trial, const BatchedCgOptions& options) {
    if (has_ended) {
      return false;
    }
    earlier_iterations += cg.iterations;
    const double before = current.norm;
    const bool was_cut_short = cg.halted == iteration_limit && !refining;
    const bool takes = trial.norm < before || trial.norm <= trial.goal ||
                       (was_cut_short && std::isfinite(trial.norm));
    if (takes) {
      current = trial;
    }
    if (current.norm <= current.goal) {
      end(Status::converged);
    } else if (cg.halted == negative_curvature) {
      end(Status::not_positive_definite);
    } else if (cg.halted == step_too_long || cg.halted == residual_exploded) {
      end(Status::diverged);
    } else if (cg.halted == iteration_limit) {
      end(Status::max_iterations);
    } else if (cg.halted != target_met || !std::isfinite(trial.norm)) {
      end(Status::non_finite);
    } else if (trial.norm > least_restart_progress * before) {
      end(options.allows_rounding && current.is_at_floor ? Status::converged : Status::stagnated);
    }
    refining = trial.norm * scale > 2 * std::sqrt(cg.r_r);
    look(options);
    return takes;
  }

  /// Decides, once the solve has ended, whether its outcome stands.
  THALWEG_HOST_DEVICE void review(const BatchedCgOptions& options, const MemberShape& shape,
                                  double inverse_curvature) {
    if (status == Status::converged) {
      const MemberRun run{traits, current, b_norm, earlier_iterations, inverse_curvature};
      verdict = b_norm == 0 ? Verdict::stands
                            : (shape.least_squares ? judge_regression<T>(run, options, shape)
                                                   : judge_system<T>(run, options, shape));
      return;
    }
    // The caller's own limit or step length, or bad input, would end any other solver too.
    const bool is_final = defect == Defect::non_finite_input ||
                          (status == Status::max_iterations && !options.defers_at_limit) ||
                          (status == Status::diverged && options.constant_step > 0);
    verdict = is_final ? Verdict::stands : Verdict::deferred;
  }

  THALWEG_HOST_DEVICE double relative(double norm) const { return b_norm > 0 ? norm / b_norm : 0; }

  THALWEG_HOST_DEVICE Member outcome(bool least_squares) const {
    const double unit = least_squares ? current.residual_norm : b_norm;
    return {status,
            defect,
            earlier_iterations,
            current.objective,
            current.gradient_norm,
            current.residual_norm,
            relative(current.residual_norm),
            unit > 0 ? current.norm / unit : 0,
            verdict == Verdict::deferred ? NAN : (unit > 0 ? current.goal / unit : 0),
            least_squares || defect != Defect::none ? NAN : current.backward_error};
  }

  /// Returns the history record of the starting point, or of the iteration just completed.
  THALWEG_HOST_DEVICE Iteration state(bool least_squares) const {
    if (cg.iterations == 0) {
      return {earlier_iterations, current.residual_norm, relative(current.residual_norm),
              current.objective,  current.gradient_norm, 0};
    }
    const double norm = std::sqrt(cg.r_r) / scale;
    const double objective = current.objective - cg.decrease / scale / scale;
    const double residual = least_squares ? std::sqrt(std::fmax(0.0, 2 * objective)) : norm;
    return {
        earlier_iterations + cg.iterations, residual, relative(residual), objective, norm, cg.step};
  }
};

}  // namespace thalweg::detail
