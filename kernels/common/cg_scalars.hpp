// The scalars of descent on a quadratic, and the decisions made on them. They live where the
// vectors do, so that a device can take many steps without asking the host.
#pragma once

#include <cmath>

#include "common/contract.hpp"

namespace thalweg::detail {

/// Steps between two looks at the scalars by the host.
inline constexpr int iterations_per_chunk = 32;

/// A cycle of steps that leaves more than this share of the true residual has met the rounding
/// floor.
inline constexpr double least_restart_progress = 0.9;
/// Later cycles aim below the tolerance, to leave room for the gap that was seen.
inline constexpr double retry_margin = 0.7;
/// Near the floor a modest reduction is enough to find out whether refinement helps.
inline constexpr double probing_reduction = 1.0 / 16;

/// Why the steps ended. A plain int, since the back ends watch it as a flag.
enum Halt : int {
  running = 0,
  target_met,
  iteration_limit,
  negative_curvature,
  negative_preconditioner,
  step_too_long,
  residual_exploded,
  not_finite,
  /// Float has too few digits for this system.
  precision_lost,
};

/// Whether a Halt stands for numerical trouble.
inline bool is_breakdown(int halt) { return halt > iteration_limit; }

/// In the names, r is the residual, z = D r, and p is the direction.
struct CgState {
  // Set by begin().
  double target_r_r;
  /// Zero for exact steps.
  double constant_step;
  Index max_iterations;
  bool conjugate;

  /// Whether r has just been recomputed, and so may hold errors that p knows nothing of.
  bool resumed;
  int halted;
  Index iterations;
  double r_r;
  double r_z;
  double previous_r_z;
  double p_a_p;
  /// The step along p that has been applied to r but not yet to the iterate.
  double step;
  /// How far the objective has fallen.
  double decrease;
  double least_r_z;
  double least_r_r;
  Index least_r_r_iteration;

  /// For a state of zeros. `target` is that of the residual's norm.
  THALWEG_HOST_DEVICE void begin(bool is_conjugate, double step_size, double target, Index limit) {
    conjugate = is_conjugate;
    constant_step = step_size;
    target_r_r = target * target;
    max_iterations = limit;
  }

  /// For a residual that was put in place, and not reached by a step.
  THALWEG_HOST_DEVICE void take_residual(double new_r_r, double new_r_z) {
    r_r = new_r_r;
    r_z = new_r_z;
    least_r_r = iterations == 0 ? r_r : least_r_r;
  }

  /// The beta of p <- z + beta p (Hestenes and Stiefel, 1952); zero for steepest descent.
  THALWEG_HOST_DEVICE double beta() const {
    // If those errors outweigh what was left, the old direction would swamp the new one.
    constexpr double largest_resumed = 1.5;
    const double ratio = conjugate && iterations > 0 ? r_z / previous_r_z : 0.0;
    return resumed && ratio > largest_resumed ? 0.0 : ratio;
  }

  THALWEG_HOST_DEVICE double step_length() const {
    return constant_step > 0 ? constant_step : r_z / p_a_p;
  }

  /// What is wrong with stepping along p, if anything.
  THALWEG_HOST_DEVICE Halt breakdown() const {
    if (!std::isfinite(r_z) || !std::isfinite(p_a_p)) {
      return not_finite;
    }
    if (r_z <= 0) {
      return negative_preconditioner;
    }
    if (p_a_p <= 0) {
      return negative_curvature;
    }
    // The objective would rise, which proves that the step exceeds 2 / (largest eigenvalue).
    if (constant_step * p_a_p > 2 * r_z) {
      return step_too_long;
    }
    // r'z can grow by at most the condition number of D A; this much means that it is singular.
    constexpr double growth_limit = 0x1p52;
    return iterations > 0 && r_z > growth_limit * least_r_z ? residual_exploded : running;
  }

  /// Accepts the step that led to a residual with these products, or halts without it. Returns
  /// which.
  THALWEG_HOST_DEVICE bool finish_step(double new_r_r, double new_r_z) {
    halted = breakdown();
    if (halted == running && !std::isfinite(new_r_r)) {
      halted = not_finite;
    }
    if (halted != running) {
      step = 0;
      return false;
    }

    step = step_length();
    resumed = false;
    decrease += step * (r_z - 0.5 * step * p_a_p);
    if (iterations == 0 || r_z < least_r_z) {
      least_r_z = r_z;
    }
    previous_r_z = r_z;
    r_z = new_r_z;
    r_r = new_r_r;
    ++iterations;
    if (r_r < least_r_r) {
      least_r_r = r_r;
      least_r_r_iteration = iterations;
    }

    if (r_r <= target_r_r) {
      halted = target_met;
    } else if (iterations >= max_iterations) {
      halted = iteration_limit;
    }
    return true;
  }
};

/// The same, with the steps since the host last looked.
struct CgScalars : CgState {
  struct Record {
    /// After the step.
    double r_r;
    double step;
    double decrease;
    /// Before it.
    double r_z;
    double p_a_p;
    double beta;
  };

  /// Step k is at (k - 1) % iterations_per_chunk.
  Record log[iterations_per_chunk];

  THALWEG_HOST_DEVICE void finish_and_log_step(double new_r_r, double new_r_z) {
    const double used_beta = beta();
    if (finish_step(new_r_r, new_r_z)) {
      log[(iterations - 1) % iterations_per_chunk] = {r_r,          step,  decrease,
                                                      previous_r_z, p_a_p, used_beta};
    }
  }
};

}  // namespace thalweg::detail
