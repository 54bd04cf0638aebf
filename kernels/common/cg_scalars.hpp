// The scalars of CG, and the decisions made on them. They live in the same memory as the vectors,
// so that a device can run many iterations without synchronising with the host.
#pragma once

#include <cmath>

#include "common/contract.hpp"

namespace thalweg::detail {

/// The number of iterations between two reads of the scalars by the host.
inline constexpr int iterations_per_chunk = 32;

/// A restart that leaves more than this fraction of the true residual has reached the limit of
/// attainable accuracy.
inline constexpr double least_restart_progress = 0.9;
/// After a restart CG aims at this fraction of the tolerance, to allow for the gap that was seen
/// between the recursive and the true residual.
inline constexpr double retry_margin = 0.7;
/// Near the limit of accuracy, this modest reduction is enough to find out whether iterative
/// refinement helps.
inline constexpr double probing_reduction = 1.0 / 16;

/// Why the iterations stopped. It is a plain int, since the back ends test it as a flag.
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
THALWEG_HOST_DEVICE inline bool is_breakdown(int halt) { return halt > iteration_limit; }

/// The state of CG since its last restart. In the names, r is the residual, z = M^-1 r is the
/// preconditioned residual, and p is the search direction.
struct CgState {
  // begin() sets the first four fields.
  double target_r_r;
  /// The constant step length, or zero for an exact line search.
  double constant_step;
  Index max_iterations;
  bool conjugate;

  /// Whether r has just been replaced by the true residual, and so may hold errors that p does not
  /// account for.
  bool resumed;
  int halted;
  Index iterations;
  double r_r;
  double r_z;
  double previous_r_z;
  double p_a_p;
  /// The step length along p that has been applied to r but not yet to the iterate.
  double step;
  /// How far the objective has fallen.
  double decrease;
  double least_r_z;
  double least_r_r;
  Index least_r_r_iteration;

  /// Prepares a state that is all zeros. `target` is the residual norm to reach.
  THALWEG_HOST_DEVICE void begin(bool is_conjugate, double step_size, double target, Index limit) {
    conjugate = is_conjugate;
    constant_step = step_size;
    target_r_r = target * target;
    max_iterations = limit;
  }

  /// Records r'r and r'z of a residual that was computed directly, and not by an iteration.
  THALWEG_HOST_DEVICE void take_residual(double new_r_r, double new_r_z) {
    r_r = new_r_r;
    r_z = new_r_z;
    least_r_r = iterations == 0 ? r_r : least_r_r;
  }

  /// Returns the beta of p <- z + beta p (Hestenes and Stiefel, 1952), or 0 for steepest descent.
  THALWEG_HOST_DEVICE double beta() const {
    // If the replaced residual is much larger than the recursive one was, the old direction would
    // swamp the new one.
    constexpr double largest_resumed = 1.5;
    const double ratio = conjugate && iterations > 0 ? r_z / previous_r_z : 0.0;
    return resumed && ratio > largest_resumed ? 0.0 : ratio;
  }

  THALWEG_HOST_DEVICE double step_length() const {
    return constant_step > 0 ? constant_step : r_z / p_a_p;
  }

  /// Returns the reason why no step can be taken along p, or `running` if there is none.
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
    // The objective would rise, which proves that the step length exceeds 2 / (largest eigenvalue).
    if (constant_step * p_a_p > 2 * r_z) {
      return step_too_long;
    }
    // r'z can grow by at most the condition number of M^-1 A; this much means that it is singular.
    constexpr double growth_limit = 0x1p52;
    return iterations > 0 && r_z > growth_limit * least_r_z ? residual_exploded : running;
  }

  /// Completes the iteration whose new residual has these dot products, and applies the stopping
  /// tests. After a breakdown it halts without counting the iteration, and returns false.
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

/// The state of CG, with a log of the iterations since the host last read it.
struct CgScalars : CgState {
  struct Record {
    /// These three are the values after the iteration.
    double r_r;
    double step;
    double decrease;
    /// These three are the values that the iteration used.
    double r_z;
    double p_a_p;
    double beta;
  };

  /// Iteration k is at index (k - 1) % iterations_per_chunk.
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
