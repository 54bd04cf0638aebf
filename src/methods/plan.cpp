#include "methods/plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

constexpr double default_rtol = 1e-8;
constexpr Index default_steps_per_unknown = 10;
constexpr Index least_default_steps = 10000;

double checked_tolerance(std::string_view name, double value) {
  if (!std::isfinite(value) || value < 0) {
    throw InvalidInput(fmt::format("{} must be finite and at least 0, not {}", name, value));
  }
  return value;
}

void choose_step(const Options& options, Plan& plan) {
  plan.step = options.step;
  if (plan.step == Step::automatic) {
    plan.step = options.step_size ? Step::constant : Step::exact;
  }
  if (plan.step == Step::exact) {
    if (options.step_size) {
      throw InvalidInput("an exact step takes no step size; drop it, or choose the constant step");
    }
    return;
  }
  if (plan.method == Method::cg) {
    throw InvalidInput(
        "conjugate gradients needs exact steps to keep its directions conjugate; "
        "for a constant step choose the method steepest");
  }
  if (!options.step_size) {
    throw InvalidInput("a constant step needs a step size");
  }
  plan.constant_step = *options.step_size;
  if (!std::isfinite(plan.constant_step) || plan.constant_step <= 0) {
    throw InvalidInput(
        fmt::format("the step size must be finite and above 0, not {}", plan.constant_step));
  }
}

Preconditioner choose_preconditioner(Preconditioner asked, Step step,
                                     const ProblemTraits& problem) {
  if (problem.has_custom_preconditioner) {
    if (asked != Preconditioner::automatic && asked != Preconditioner::custom) {
      throw InvalidInput(fmt::format("a preconditioner was given, but the options ask for '{}'",
                                     to_string(asked)));
    }
    return Preconditioner::custom;
  }
  if (asked == Preconditioner::custom) {
    throw InvalidInput("a custom preconditioner must be given to the Solver's constructor");
  }
  if (asked == Preconditioner::jacobi && !problem.has_diagonal) {
    throw InvalidInput("Jacobi scaling of a matrix-free operator needs MatrixFree::diagonal");
  }
  if (asked == Preconditioner::automatic) {
    const bool scale = problem.has_diagonal && step != Step::constant;
    return scale ? Preconditioner::jacobi : Preconditioner::none;
  }
  return asked;
}

}  // namespace

Plan make_plan(const Options& options, const ProblemTraits& problem) {
  Plan plan;
  plan.method = options.method == Method::automatic ? Method::cg : options.method;
  choose_step(options, plan);
  plan.preconditioner = choose_preconditioner(options.preconditioner, plan.step, problem);
  plan.rtol = checked_tolerance("rtol", options.rtol.value_or(default_rtol));
  plan.atol = checked_tolerance("atol", options.atol);
  plan.max_iterations = options.max_iterations.value_or(
      std::max(least_default_steps, default_steps_per_unknown * problem.size));
  if (plan.max_iterations < 0) {
    throw InvalidInput(
        fmt::format("the step limit must be at least 0, not {}", plan.max_iterations));
  }
  if (options.threads < 0) {
    throw InvalidInput(fmt::format("the thread count must be at least 0, not {}", options.threads));
  }
  plan.history = options.history;
  plan.callback = options.callback;
  return plan;
}

}  // namespace thalweg::detail
