#include "methods/endings.hpp"

#include <fmt/core.h>

#include "thalweg/error.hpp"

namespace thalweg::detail {

Ending converged(const EndingFacts& facts) {
  return {Status::converged, fmt::format("the relative residual {:.2e} meets the tolerance {:.2e}",
                                         facts.relative_residual, facts.relative_tolerance)};
}

Ending stagnated(const EndingFacts& facts) {
  return {Status::stagnated,
          fmt::format("rounding keeps the relative residual at {:.2e}, above the tolerance {:.2e}. "
                      "Raise rtol{}.",
                      facts.relative_residual, facts.relative_tolerance,
                      facts.single_precision ? ", or solve in double precision" : "")};
}

Ending out_of_steps(const EndingFacts& facts) {
  return {Status::max_iterations,
          fmt::format("the limit of {} steps was reached with the relative residual at {:.2e}, "
                      "above the tolerance {:.2e}. Raise the limit, or continue from this x.",
                      facts.steps, facts.relative_residual, facts.relative_tolerance)};
}

Ending stopped_by_callback(const EndingFacts& facts) {
  return {Status::stopped,
          fmt::format("the callback stopped the run after step {}, with the relative residual at "
                      "{:.2e}. To go on, solve again from this x.",
                      facts.steps, facts.relative_residual)};
}

Ending non_finite(const EndingFacts& facts) {
  return {Status::non_finite,
          fmt::format("a NaN or an infinity arose after step {}. Check what the operator and the "
                      "preconditioner return, or rescale a problem whose numbers overflow.",
                      facts.steps)};
}

Ending non_positive_diagonal(const BadDiagonal& entry) {
  return {Status::not_positive_definite,
          fmt::format("not positive definite: the diagonal entry in row {} (counting from 1) is "
                      "{}, and must be above 0. Check the matrix's signs and that no row is empty.",
                      entry.row + 1, entry.value)};
}

Ending breakdown(const DescentScalars& scalars, double p_a_p, double r_z,
                 const EndingFacts& facts) {
  const Index step = facts.steps + 1;
  switch (scalars.halted) {
    case negative_curvature:
      return {Status::not_positive_definite,
              fmt::format("not positive definite: step {} found a direction with p'Ap = {:.1e}. "
                          "The matrix is indefinite or singular{}; such a system needs a "
                          "least-squares method.",
                          step, p_a_p, facts.single_precision ? " in single precision" : "")};
    case negative_scaling:
      return {Status::indefinite_preconditioner,
              fmt::format("the preconditioner is not positive definite: step {} found r'Dr = "
                          "{:.1e}. Mend it, or use a built-in one.",
                          step, r_z)};
    case step_too_long:
      return {Status::diverged,
              fmt::format("the constant step {} diverges: step {} would raise the objective. It "
                          "must be below {:.3g} at least; or choose the exact step.",
                          scalars.constant_step, step, 2 * scalars.r_z / scalars.p_a_p)};
    case residual_exploded:
      return {Status::diverged,
              fmt::format("by step {} the residual had grown by more than any solvable system "
                          "allows. The matrix is singular with b outside its range, or an "
                          "operator is not symmetric.",
                          step)};
    default:
      return non_finite(facts);
  }
}

void refuse_non_finite(std::string_view vector, Index index, double value) {
  throw InvalidInput(fmt::format("item {} (counting from 1) of {} is {}; it must be finite",
                                 index + 1, vector, value));
}

void refuse_overflowing_norm(std::string_view vector) {
  throw InvalidInput(fmt::format("the norm of {} overflows; scale the problem down", vector));
}

}  // namespace thalweg::detail
