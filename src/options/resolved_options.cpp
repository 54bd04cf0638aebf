#include "options/resolved_options.hpp"

#include <algorithm>

#include "base/number_checks.hpp"
#include "options/names.hpp"

namespace thalweg::detail {
namespace {

constexpr double default_rtol = 1e-8;
constexpr double default_least_squares_rtol = 1e-11;
constexpr double default_single_rtol = 1e-5;
constexpr Index default_iterations_per_unknown = 10;
constexpr Index least_default_iterations = 10000;
/// Least squares needs more, since it converges as a system with the squared condition number does.
constexpr Index least_default_lstsq_iterations = 50000;
constexpr Index default_passes = 100;
constexpr Index default_batch_size = 32;

/// Up to these sizes the Hessian is factorised: if it is given whole, or if it must be built from
/// products.
constexpr Index largest_given_hessian = 1000;
constexpr Index largest_built_hessian = 100;

/// More pairs save evaluations. They cost little until the vectors outgrow the cache.
constexpr Index longest_short_vector = 100000;
constexpr int pairs_of_short_vectors = 20;
constexpr int pairs_of_long_vectors = 8;
constexpr int most_pairs = 1000;

Method choose_method(Method asked, const ProblemTraits& problem) {
  if (problem.has_custom_direction) {
    if (asked != Method::automatic && asked != Method::custom) {
      throw InvalidInput(
          fmt::format("a direction was given, but the options ask for '{}'", to_string(asked)));
    }
    return Method::custom;
  }
  if (asked == Method::custom) {
    throw InvalidInput(
        "a custom direction must be given to minimize(), as CustomDirection::direction");
  }
  if (asked != Method::automatic) {
    return asked;
  }
  if (problem.task == Task::solve) {
    return Method::cg;
  }
  if (problem.task == Task::fit) {
    return Method::lm;
  }
  if (problem.has_penalty) {
    return Method::fista;
  }
  if (problem.task == Task::lstsq) {
    return problem.is_small_and_dense ? Method::qr : Method::lsmr;
  }
  return Method::lbfgs;
}

void check_method(const Options& options, const ProblemTraits& problem, Method method) {
  const std::string_view name = to_string(method);
  if (const MethodRow& row = row_of(method); !row.serves(problem.task)) {
    // The names are in the order of the enumerators of Task.
    constexpr std::array tasks{"solve", "minimize", "lstsq", "fit"};
    throw InvalidInput(fmt::format("the method {} is for {} only", name,
                                   row_at(tasks, row.only_for.value_or(problem.task), "task")));
  }
  if (problem.task == Task::fit && problem.has_penalty && method != Method::lm) {
    throw InvalidInput("a fit with bounds needs the method lm");
  }
  if (problem.has_penalty && !has_trait(method, trait::penalty)) {
    throw InvalidInput(
        fmt::format("the method {} needs a smooth objective; with a penalty or bounds choose "
                    "fista, proximal, subgradient or stochastic",
                    name));
  }
  if (method == Method::stochastic && !problem.has_terms) {
    throw InvalidInput(
        "the method stochastic needs a mean of terms: Objective::terms and batch_gradient");
  }
  const auto only_for = [&](bool given, bool fits, std::string_view what, std::string_view whom) {
    if (given && !fits) {
      throw InvalidInput(fmt::format("{} is for {}, but the method is {}", what, whom, name));
    }
  };
  only_for(options.normalize, has_trait(method, trait::normalize), "normalize",
           "steepest and subgradient");
  only_for(options.pairs.has_value(), method == Method::lbfgs, "a number of pairs", "lbfgs");
  only_for(options.batch_size.has_value(), method == Method::stochastic, "a batch size",
           "stochastic");
  if (options.normalize && problem.has_penalty) {
    throw InvalidInput("normalize would upset the balance between the gradient and the penalty");
  }
}

void resolve_method(const Options& options, const ProblemTraits& problem,
                    ResolvedOptions& resolved) {
  resolved.method = choose_method(options.method, problem);
  check_method(options, problem, resolved.method);
  resolved.pairs = options.pairs.value_or(
      problem.size <= longest_short_vector ? pairs_of_short_vectors : pairs_of_long_vectors);
  if (resolved.pairs < 1 || resolved.pairs > most_pairs) {
    throw InvalidInput(fmt::format("the number of pairs must be from 1 to {}, not {}", most_pairs,
                                   resolved.pairs));
  }
  resolved.factorize =
      !problem.is_distributed &&
      (problem.has_hessian ? problem.size <= largest_given_hessian || !problem.has_hessian_product
                           : problem.size <= largest_built_hessian);
  resolved.batch_size = options.batch_size.value_or(default_batch_size);
  at_least("the batch size", static_cast<double>(resolved.batch_size), 1);
}

void resolve_number_type(const Options& options, const ProblemTraits& problem,
                         ResolvedOptions& resolved) {
  resolved.precision = problem.single_precision ? Precision::in_single : Precision::in_double;
  if (options.precision ==
      (problem.single_precision ? Precision::in_double : Precision::in_single)) {
    throw InvalidInput(
        fmt::format("the precision is to be {}, but the arrays are in {}; convert them",
                    to_string(options.precision), to_string(resolved.precision)));
  }
}

void resolve_stopping(const Options& options, const ProblemTraits& problem,
                      ResolvedOptions& resolved) {
  resolved.atol = at_least("atol", options.atol, 0);
  resolved.strict = problem.task != Task::solve && !options.rtol && resolved.atol == 0;
  resolved.rtol = at_least("rtol", rtol_for(options, problem.task, problem.single_precision), 0);
  resolved.ftol = {at_least("ftol", options.ftol, 0),
                   at_least("ftol_relative", options.ftol_relative, 0),
                   at_least("ftol_guarded", options.ftol_guarded, 0)};
  resolved.xtol = {at_least("xtol", options.xtol, 0),
                   at_least("xtol_relative", options.xtol_relative, 0),
                   at_least("xtol_guarded", options.xtol_guarded, 0)};
  const Index least =
      problem.task == Task::lstsq ? least_default_lstsq_iterations : least_default_iterations;
  resolved.max_iterations = options.max_iterations.value_or(
      resolved.method == Method::stochastic
          ? default_passes
          : std::max(least, default_iterations_per_unknown * problem.size));
  at_least("the step limit", static_cast<double>(resolved.max_iterations), 0);
  if (options.max_evaluations) {
    if (problem.task != Task::minimize && problem.task != Task::fit) {
      throw InvalidInput("max_evaluations is for minimize and fit; give max_iterations instead");
    }
    at_least("max_evaluations", static_cast<double>(*options.max_evaluations), 1);
  }
  if (problem.task != Task::solve && (options.plain_residual || options.null_space)) {
    throw InvalidInput("plain_residual and null_space are for solve");
  }
  if (options.max_seconds) {
    resolved.time_limit.max_seconds = at_least("the time limit", *options.max_seconds, 0);
  }
}

void check_repartition(const Options& options, const ProblemTraits& problem) {
  if (options.repartition && problem.task != Task::solve) {
    throw InvalidInput("repartition is for solve");
  }
  if (options.repartition && problem.is_matrix_free) {
    throw InvalidInput(
        "repartition needs a stored matrix, since the rows of a matrix-free operator cannot be "
        "moved");
  }
}

bool suits_cg_kernels(const ResolvedOptions& resolved) {
  const bool exact = resolved.step == Step::exact;
  const bool given = resolved.step == Step::constant && resolved.step_size;
  return resolved.task == Task::solve && !resolved.given.normalize && !resolved.ftol.any() &&
         !resolved.xtol.any() &&
         (resolved.method == Method::cg ? exact
                                        : resolved.method == Method::steepest && (exact || given));
}

}  // namespace

double rtol_for(const Options& options, Task task, bool single_precision) {
  if (options.rtol || task == Task::solve) {
    return options.rtol.value_or(default_rtol);
  }
  if (options.atol != 0) {
    return 0;
  }
  if (single_precision) {
    return default_single_rtol;
  }
  return task == Task::minimize ? default_rtol : default_least_squares_rtol;
}

ResolvedOptions resolve_options(const Options& options, const ProblemTraits& problem) {
  check_choices(options);
  ResolvedOptions resolved;
  resolved.given = options;
  resolved.task = problem.task;
  resolve_number_type(options, problem, resolved);
  resolve_method(options, problem, resolved);
  resolve_step_rule(options, problem, resolved);
  resolve_preconditioner(options, problem, resolved);
  resolve_stopping(options, problem, resolved);
  at_least("the thread count", options.threads, 0);
  if (!options.devices.empty() && !problem.is_batch) {
    throw InvalidInput("a list of devices is for a batch; one problem runs on one device");
  }
  if (options.communicator && !problem.is_distributed) {
    throw InvalidInput(
        "a communicator is for solve, lstsq and minimize; give each rank a batch or a fit of its "
        "own");
  }
  check_repartition(options, problem);
  resolved.uses_cg_kernels = suits_cg_kernels(resolved);
  if (resolved.given.single_reduction &&
      (!resolved.uses_cg_kernels || problem.is_batch || options.precision == Precision::mixed)) {
    throw InvalidInput(
        "a single reduction is for one solve by cg or steepest descent, in one precision, and with "
        "no test on the change in f or x");
  }
  check_precision(options, problem, resolved);
  // Only the CG kernels keep their vectors within the range of float.
  resolved.selection.float_preconditioner =
      resolved.uses_cg_kernels ? options.float_preconditioner : false;
  resolved.selection.mixed = options.precision == Precision::mixed;
  resolved.time_limit.interrupt = options.interrupt;
  return resolved;
}

}  // namespace thalweg::detail
