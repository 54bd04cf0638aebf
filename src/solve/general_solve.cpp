#include "solve/general_solve.hpp"

#include <cmath>

#include "base/power_of_two.hpp"
#include "control/termination.hpp"
#include "optimize/descent.hpp"
#include "optimize/objectives/quadratic_problem.hpp"

namespace thalweg::detail {

Result solve_by_descent(const GeneralSystem& system, const Vector& b, Vector& x,
                        const ResolvedOptions& options) {
  Space& space = system.space;
  const double b_norm = checked_norm(space, b, "b");
  checked_norm(space, x, "the starting x");

  // With b scaled to a norm near 1, products stay in range. A power of two changes no bits, and no
  // step length, except where the direction is normalised or the caller's rule chooses the length.
  const double factor =
      options.given.normalize || options.given.step_rule ? 1 : power_of_two_near(b_norm);
  Vector scaled_b = space.allocate();
  Vector scaled_x = space.allocate();
  space.assign(scaled_b, {{1 / factor, b}});
  space.assign(scaled_x, {{1 / factor, x}});

  QuadraticProblem problem(space, system.matrix, scaled_b, 0);
  HessianPreconditioner preconditioner =
      make_hessian_preconditioner(problem, system.kind, system.preconditioner);
  const Parts parts{problem, preconditioner};
  Result result = descend(parts, options, scaled_x, {factor, b_norm / factor});
  result.evaluations = {};
  if (result.iterations == 0) {
    return result;
  }

  // In the caller's units x may overflow, or lose digits to underflow. Then it is judged afresh.
  Vector answer = space.allocate();
  space.assign(answer, {{factor, scaled_x}});
  space.assign(scaled_x, {{1, scaled_x}, {-1 / factor, answer}});
  const double lost = space.norm(scaled_x);
  if (std::isfinite(lost)) {
    space.copy(answer, x);
  }
  if (lost != 0) {
    ResolvedOptions check = options;
    check.max_iterations = 0;
    space.assign(scaled_x, {{1 / factor, x}});
    const Result verdict = descend(parts, check, scaled_x, {factor, b_norm / factor});
    result.objective = verdict.objective;
    result.gradient_norm = result.residual_norm = verdict.residual_norm;
    result.relative_residual = verdict.relative_residual;
    if (!verdict.converged()) {
      out_of_range().put_into(result);
    }
  }
  return result;
}

Spectrum spectrum_of(const GeneralSystem& system, const LanczosLimits& limits) {
  QuadraticProblem problem(system.space, system.matrix, {}, 0);
  HessianPreconditioner preconditioner =
      make_hessian_preconditioner(problem, system.kind, system.preconditioner);
  return hessian_spectrum(problem, preconditioner, Point(system.space), limits);
}

}  // namespace thalweg::detail
