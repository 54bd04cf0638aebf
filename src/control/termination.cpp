#include "control/termination.hpp"

#include <fmt/core.h>

namespace thalweg::detail {
namespace {

bool is_linear(const TerminationContext& facts) {
  return facts.options.task == Task::solve || facts.options.task == Task::lstsq;
}

std::string_view measure_name(const TerminationContext& facts) {
  if (facts.options.task == Task::solve) {
    return "relative residual";
  }
  return facts.options.task == Task::minimize ? "gradient norm" : "distance from optimality";
}

/// Says how far an unconverged run has come.
std::string describe_measure(const TerminationContext& facts) {
  return fmt::format("the {} at {:.2e}, {}", measure_name(facts), facts.measure,
                     facts.measure <= facts.tolerance
                         ? "which is small, but with x not yet settled"
                         : fmt::format("above the tolerance {:.2e}", facts.tolerance));
}

}  // namespace

Termination converged(const TerminationContext& facts) {
  if (facts.measure > facts.tolerance) {
    return converged_to_rounding(facts);
  }
  return {Status::converged,
          fmt::format("the {} {:.2e} meets the tolerance {:.2e}", measure_name(facts),
                      facts.measure, facts.tolerance),
          StoppingTest::gradient};
}

Termination converged_to_rounding(const TerminationContext& facts) {
  return {Status::converged,
          fmt::format("the {} {:.2e} is as small as rounding allows", measure_name(facts),
                      facts.measure),
          StoppingTest::gradient};
}

Termination variables_settled(const TerminationContext& facts) {
  return {
      Status::converged,
      fmt::format("every variable is within its own tolerance, with the gradient norm at {:.2e}",
                  facts.measure),
      StoppingTest::gradient};
}

Termination stuck_at_edge(const TerminationContext& facts) {
  return {Status::stagnated,
          fmt::format("x is at the edge of f's domain, and f falls towards it, with the gradient "
                      "norm at {:.2e}. Give that edge as a bound.",
                      facts.measure)};
}

Termination stuck_at_kink(const TerminationContext& facts) {
  return {Status::stagnated,
          fmt::format("f has a kink or a jump here, so its gradient, of norm {:.2e}, cannot show "
                      "whether x is a minimum. Smooth it, give |x| as l1, or choose the method "
                      "subgradient.",
                      facts.measure)};
}

Termination stuck_on_wrong_gradient(const TerminationContext& facts) {
  return {Status::stagnated,
          fmt::format("f does not change as its gradient, of norm {:.2e}, predicts, so the "
                      "gradient may be wrong. Test it with check_gradient, or leave it out.",
                      facts.measure)};
}

Termination stuck_on_scales(Index variable, const TerminationContext& facts) {
  return {Status::stagnated,
          fmt::format("the variables differ so much in scale that the {} step cannot settle "
                      "variable {} (counting from 1). Leave the preconditioner and the step length "
                      "to their defaults, which scale the variables.",
                      to_string(facts.options.step), variable + 1)};
}

Termination stagnated(const TerminationContext& facts) {
  const std::string_view wider = facts.single_precision ? ", or work in double precision" : "";
  if (is_linear(facts)) {
    return {Status::stagnated,
            fmt::format("rounding keeps {}. Raise rtol{}.", describe_measure(facts), wider)};
  }
  return {Status::stagnated,
          fmt::format("no step makes progress any more, with {}. If that is near enough, raise the "
                      "tolerance{}. If not, {}f may have a kink or an edge here, or its gradient "
                      "may be wrong.",
                      describe_measure(facts), wider,
                      is_fixed(facts.options.step) ? "the step size may be unsuitable, " : "")};
}

Termination stopped_by(StoppingTest test, const TerminationContext& facts) {
  switch (test) {
    case StoppingTest::max_iterations:
      return {Status::max_iterations,
              fmt::format("the limit of {} steps was reached with {}. Raise the limit, or continue "
                          "from this x.",
                          facts.iterations, describe_measure(facts)),
              test};
    case StoppingTest::max_evaluations:
      // Finite differences may use up the evaluations before the first derivative is known.
      return {Status::max_evaluations,
              fmt::format("the limit of {} evaluations was reached {}",
                          facts.options.given.max_evaluations.value_or(0),
                          std::isfinite(facts.measure)
                              ? fmt::format("with {}. Raise the limit, or continue from this x.",
                                            describe_measure(facts))
                              : "before the derivatives at the start were known. Raise the limit."),
              test};
    case StoppingTest::max_seconds:
      return {Status::max_seconds,
              fmt::format(
                  "the time limit was reached with {}. Raise the limit, or continue from this x.",
                  describe_measure(facts)),
              test};
    case StoppingTest::callback:
    case StoppingTest::interrupt:
      return {Status::stopped,
              fmt::format("the {} stopped the run after step {}, with {}. To go on, start "
                          "again from this x.",
                          to_string(test), facts.iterations, describe_measure(facts)),
              test};
    default:
      return {Status::small_progress,
              fmt::format("step {} changed {} by less than {} allows, with {}. That shows slow "
                          "progress, not a minimum; lower it to go on.",
                          facts.iterations, test < StoppingTest::xtol ? "f" : "x", to_string(test),
                          describe_measure(facts)),
              test};
  }
}

Termination non_finite(const TerminationContext& facts) {
  if (is_linear(facts)) {
    return {Status::non_finite,
            fmt::format("a NaN or an infinity arose after step {}. Check what the operator and the "
                        "preconditioner return, or rescale a problem whose numbers overflow.",
                        facts.iterations)};
  }
  if (!std::isfinite(facts.measure)) {
    return {Status::non_finite,
            "the objective or its gradient is NaN or infinite at the start. Start inside the "
            "function's domain."};
  }
  return {Status::non_finite,
          fmt::format("step {} leads to a NaN or an infinity, however short it is made. Check the "
                      "gradient and the scaling, or give bounds if x is at the domain's edge.",
                      facts.iterations + 1)};
}

Termination non_finite_input() {
  return {Status::non_finite, "the matrix, b or the start holds a NaN or an infinity."};
}

Termination out_of_range() {
  return {Status::non_finite, "x is outside the range of its number type; rescale the problem."};
}

Termination diverged(const TerminationContext& facts) {
  return {Status::diverged,
          fmt::format("the {} step diverges: by step {} the objective was rising without limit. "
                      "Take shorter steps, or choose backtracking.",
                      to_string(facts.options.step), facts.iterations)};
}

Termination unbounded(double objective, const TerminationContext& facts) {
  return {Status::unbounded,
          fmt::format("the objective seems to have no minimum: after step {} it is {:.2e} and "
                      "still falling. Check its signs, or give bounds.",
                      facts.iterations, objective)};
}

Termination non_positive_diagonal(const BadDiagonal& entry) {
  return {Status::not_positive_definite,
          fmt::format("not positive definite: the diagonal entry in row {} (counting from 1) is "
                      "{}, and must be above 0. If all are negative, negate A and b. An indefinite "
                      "system, such as one with Lagrange multipliers, needs lstsq.",
                      entry.row + 1, entry.value)};
}

Termination negative_curvature_found(double p_a_p, const TerminationContext& facts) {
  return {Status::not_positive_definite,
          fmt::format("not positive definite: step {} found a direction with p'Ap = {:.1e}. The "
                      "matrix is indefinite or singular{}. If it is singular, give its null space; "
                      "otherwise the system needs lstsq.",
                      facts.iterations + 1, p_a_p,
                      facts.single_precision
                          ? " in single precision, though it may not be in double precision"
                          : "")};
}

Termination uphill(double slope, const TerminationContext& facts) {
  if (facts.options.method == Method::custom) {
    return {Status::not_descent,
            fmt::format("the direction of step {} does not lead downhill: grad f'd = {:.1e}, and "
                        "must be below 0.",
                        facts.iterations + 1, slope)};
  }
  return {Status::indefinite_preconditioner,
          fmt::format("the preconditioner is not positive definite: step {} found r'Dr = {:.1e}. "
                      "Mend it, or use a built-in one.",
                      facts.iterations + 1, -slope)};
}

Termination breakdown(const CgScalars& scalars, double p_a_p, double r_z,
                      const TerminationContext& facts) {
  const Index step = facts.iterations + 1;
  switch (scalars.halted) {
    case negative_curvature:
      return negative_curvature_found(p_a_p, facts);
    case negative_preconditioner:
      return uphill(-r_z, facts);
    case step_too_long:
      return {Status::diverged,
              fmt::format("the constant step {} diverges: step {} would raise the objective. It "
                          "must be below {:.3g} at least; or choose the exact step.",
                          scalars.constant_step, step, 2 * scalars.r_z / scalars.p_a_p)};
    case residual_exploded:
      return {Status::diverged,
              fmt::format("by step {} the residual had grown by more than any solvable system "
                          "allows. The matrix is singular with b outside its range, or an "
                          "operator is not symmetric. Give its null space, or use lstsq.",
                          step)};
    default:
      return non_finite(facts);
  }
}

}  // namespace thalweg::detail
