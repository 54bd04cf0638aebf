#include "solve/solve_termination.hpp"

#include <fmt/core.h>

namespace thalweg::detail {

Termination at_rounding_floor(const TerminationContext& facts, bool has_default_tolerance) {
  const std::string_view precision = facts.single_precision ? "single" : "double";
  if (has_default_tolerance) {
    return {Status::converged,
            fmt::format("x is as good as {} precision allows, with the relative residual at {:.2e}",
                        precision, facts.measure),
            StoppingTest::gradient};
  }
  Termination ending = stagnated(facts);
  ending.message += fmt::format(" x is as good as {} precision allows.", precision);
  return ending;
}

Termination consistent_to_rounding(const TerminationContext& facts, double share) {
  return {Status::converged,
          fmt::format("the relative residual {:.2e} is as small as the singular matrix allows; the "
                      "{:.1e} of b that is out of reach is like the rounding of its digits",
                      facts.measure, share),
          StoppingTest::gradient};
}

Termination inconsistent(double share, bool has_empty_rows, bool single_precision) {
  return {
      Status::inconsistent,
      fmt::format("the matrix is singular, and {:.2e} of b is out of its reach, so x is the "
                  "shortest least-squares solution. Balance b, so that it {}is orthogonal to "
                  "the null space (for a Neumann problem, subtract its mean on each connected "
                  "component); or add a boundary condition; or, if that share is only noise, "
                  "raise rtol above it.{}",
                  share, has_empty_rows ? "is 0 in the empty rows and " : "",
                  single_precision
                      ? " If the matrix is singular only once rounded, work in double precision."
                      : "")};
}

Termination inexact_null_space(const TerminationContext& facts) {
  return {
      Status::stagnated,
      fmt::format("the matrix maps its null space only nearly to zero, which keeps the relative "
                  "residual at {:.2e}. Raise rtol above that, or give the matrix and the null "
                  "space with more digits.",
                  facts.measure)};
}

Termination stalled(const TerminationContext& facts, Preconditioner kind, bool is_matrix_free) {
  Termination ending = stagnated(facts);
  if (is_matrix_free) {
    ending.message += " The operator's products may be inexact, or it may not be symmetric.";
  } else if (kind == Preconditioner::none) {
    ending.message += " Or choose a preconditioner.";
  } else {
    ending.message +=
        " The matrix is singular, or nearly so; if you know its null space, give that.";
  }
  return ending;
}

std::string scaled_residual_remark(Preconditioner kind, bool has_diagonal) {
  const std::string_view remedy =
      has_diagonal ? " The preconditioner jacobi evens them out."
                   : " Give the operator's diagonal, by which they are evened out.";
  return fmt::format(
      " That is the residual with the rows scaled alike; the plain one is small only because some "
      "rows outweigh the others.{}",
      kind == Preconditioner::none ? remedy : "");
}

std::string doubt_warning(Doubt doubt, bool single_precision) {
  const std::string_view opening =
      "the residual is small, but the matrix is so ill-conditioned that the relative error in x "
      "may be large";
  switch (doubt) {
    case Doubt::unfinished:
      return fmt::format(
          "{}, and the run ended before it could settle that. Raise its limits, or continue from "
          "this x.",
          opening);
    case Doubt::precision:
      return fmt::format("{}, and rounding hides it. {}", opening,
                         single_precision
                             ? "Work in double precision."
                             : "Reduce the contrast in the coefficients, or add a boundary "
                               "condition to the parts that are nearly free.");
    case Doubt::singular:
      return fmt::format(
          "the matrix is singular to rounding, so the error in x may be large. Give its null space "
          "to get the shortest solution{}.",
          single_precision ? ", or work in double precision" : "");
    case Doubt::choice:
      break;
  }
  return fmt::format("{}. Lower rtol, or use cg with the default tolerance, if x itself matters.",
                     opening);
}

}  // namespace thalweg::detail
