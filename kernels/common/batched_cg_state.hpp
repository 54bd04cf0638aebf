// The scalars of one member of a batched CG, and the decisions made on them between restarts.
#pragma once

#include <limits>

#include "base/power_of_two.hpp"
#include "common/cg_scalars.hpp"
#include "common/member_job.hpp"

namespace thalweg::detail {

/// The true residuals of an iterate, recomputed from the matrix.
struct MemberResiduals {
  /// The norm that the iterations reduce: that of the residual, or for least squares that of the
  /// gradient with the columns scaled to norm 1.
  double norm;
  /// The value that `norm` must reach, and the value that rounding alone would leave.
  double goal;
  double rounding;
  double residual_norm;
  double gradient_norm;
  double objective;
};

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
      end(Status::stagnated);
    }
    refining = trial.norm * scale > 2 * std::sqrt(cg.r_r);
    look(options);
    return takes;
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
            unit > 0 ? current.goal / unit : 0,
            NAN};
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
