// The part of resolve_options() that concerns the preconditioner and the precision.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <ranges>

#include "options/resolved_options.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

void check_built(Preconditioner asked, Method method, const ProblemTraits& problem) {
  const PreconditionerRow& row = row_of(asked);
  const auto is_usable = [&](const PreconditionerRow& other) {
    return other.serves(problem.task) && other.kind != Preconditioner::automatic &&
           other.kind != Preconditioner::custom && !(problem.is_matrix_free && other.needs_entries);
  };
  if (!row.serves(problem.task)) {
    throw InvalidInput(
        fmt::format("the preconditioner {} is for {} only; here the choices are {}", row.name,
                    row.for_solve ? (row.for_lstsq ? "solve and lstsq" : "solve") : "lstsq",
                    names_where(preconditioner_table, is_usable)));
  }
  if (!is_usable(row)) {
    throw InvalidInput(fmt::format(
        "the preconditioner {} needs the matrix's entries; the choices for a matrix-free operator "
        "are {}",
        row.name, names_where(preconditioner_table, is_usable)));
  }
  if (problem.task == Task::lstsq && method != Method::lsmr && !problem.is_batch) {
    throw InvalidInput(fmt::format(
        "the preconditioner {} is for the method lsmr, with neither l1 nor nonnegative, but the "
        "method is {}",
        row.name, to_string(method)));
  }
}

Preconditioner choose_preconditioner(Preconditioner asked, const ResolvedOptions& resolved,
                                     const ProblemTraits& problem) {
  if (problem.has_custom_preconditioner) {
    if (asked != Preconditioner::automatic && asked != Preconditioner::custom) {
      throw InvalidInput(fmt::format("a preconditioner was given, but the options ask for '{}'",
                                     to_string(asked)));
    }
    return Preconditioner::custom;
  }
  const bool solving = problem.task == Task::solve;
  if (asked == Preconditioner::custom) {
    throw InvalidInput(fmt::format(
        "a custom preconditioner must be given {}",
        solving ? "to the Solver's constructor" : "to minimize(), as a CustomDirection"));
  }
  if (asked == Preconditioner::jacobi && !problem.has_diagonal) {
    throw InvalidInput(
        problem.is_quadratic
            ? "Jacobi scaling of a matrix-free operator needs MatrixFree::diagonal"
            : "Jacobi scaling of so many variables needs Objective::hessian_diagonal");
  }
  if (is_built(asked)) {
    check_built(asked, resolved.method, problem);
  }
  if (asked != Preconditioner::automatic) {
    return asked;
  }
  return solving && problem.has_diagonal && !step_has_units(resolved) ? Preconditioner::jacobi
                                                                      : Preconditioner::none;
}

/// Returns whether each of the options that only multigrid reads is given, with its description.
auto multigrid_options(const Options& options) {
  return std::to_array<std::pair<bool, std::string_view>>({
      {options.near_null_space.has_value(), "a near-null space"},
      {options.coordinates.has_value(), "a matrix of coordinates"},
      {!options.components.empty(), "a map of components"},
      {options.strength_threshold.has_value(), "a strength threshold"},
      {options.smoother.has_value(), "a smoother"},
      {options.smoother_degree.has_value(), "a smoother's degree"},
      {options.cycle.has_value(), "a cycle"},
      {options.coarsest_size.has_value(), "a coarsest size"},
  });
}

constexpr int unlimited = std::numeric_limits<int>::max();

void check_ranges(const Options& options) {
  const auto check = [](const auto& given, std::string_view what, int least, int most) {
    if (given && !(*given >= least && *given <= most)) {
      throw InvalidInput(
          most == unlimited
              ? fmt::format("the {} must be at least {}, not {}", what, least, *given)
              : fmt::format("the {} must be from {} to {}, not {}", what, least, most, *given));
    }
  };
  check(options.strength_threshold, "strength threshold", 0, 1);
  check(options.smoother_degree, "smoother's degree", 1, 8);
  check(options.coarsest_size, "coarsest size", 1, unlimited);
  check(options.preconditioner_rank, "preconditioner's rank", 1, unlimited);
  if (options.coordinates && options.near_null_space) {
    throw InvalidInput("coordinates serve to make a near-null space, so give only one of the two");
  }
}

/// Refuses an option that the preconditioner would ignore.
void check_hints(const Options& options, const ProblemTraits& problem,
                 const ResolvedOptions& resolved) {
  const auto check = [&](bool is_given, std::string_view what, const auto& takes_it) {
    const auto may_serve = [&](const PreconditionerRow& row) {
      const bool may_be_chosen =
          resolved.selection.adaptive && !(problem.is_matrix_free && row.needs_entries);
      return takes_it(row) && (may_be_chosen || row.kind == resolved.preconditioner);
    };
    if (is_given && std::ranges::none_of(preconditioner_table, may_serve)) {
      throw InvalidInput(
          fmt::format("{} is for {}, but the preconditioner is {}", what,
                      names_where(std::views::reverse(preconditioner_table), takes_it),
                      to_string(resolved.preconditioner)));
    }
  };
  for (const auto& [is_given, what] : multigrid_options(options)) {
    check(is_given, what, std::mem_fn(&PreconditionerRow::takes_near_null_space));
  }
  check(options.block_size.has_value(), "a block size",
        std::mem_fn(&PreconditionerRow::largest_block));
  check(options.preconditioner_rank.has_value(), "a preconditioner's rank",
        [](const PreconditionerRow& row) { return row.kind == Preconditioner::low_rank; });
}

}  // namespace

bool has_multigrid_options(const Options& options) {
  return std::ranges::any_of(multigrid_options(options),
                             [](const auto& option) { return option.first; });
}

void resolve_preconditioner(const Options& options, const ProblemTraits& problem,
                            ResolvedOptions& resolved) {
  resolved.preconditioner = choose_preconditioner(options.preconditioner, resolved, problem);
  resolved.selection.adaptive = options.preconditioner == Preconditioner::automatic &&
                                problem.task == Task::solve && !problem.has_custom_preconditioner &&
                                !step_has_units(resolved) &&
                                (problem.has_diagonal || resolved.method == Method::cg);
  check_hints(options, problem, resolved);
  check_ranges(options);
  if (resolved.preconditioner == Preconditioner::none) {
    return;
  }
  // Scaling the columns of A changes the variables, and the penalty with them.
  if (problem.has_penalty && problem.task == Task::minimize) {
    throw InvalidInput("a proximal map assumes unscaled steps, so a penalty takes no scaling");
  }
  if (has_trait(resolved.method, trait::self_scaling)) {
    throw InvalidInput(
        fmt::format("the method {} scales the columns by itself, and takes no preconditioner",
                    to_string(resolved.method)));
  }
  if (resolved.method == Method::custom) {
    throw InvalidInput("a custom direction is used as it is given, and takes no scaling");
  }
}

void check_precision(const Options& options, const ProblemTraits& problem,
                     const ResolvedOptions& resolved) {
  const bool may_be_stored =
      resolved.uses_cg_kernels && !problem.is_matrix_free &&
      (resolved.selection.adaptive || row_of(resolved.preconditioner).can_be_float());
  if (options.float_preconditioner.value_or(false) && !may_be_stored) {
    throw InvalidInput(fmt::format(
        "storage in float is for {}, in a solve of a stored matrix by cg or steepest descent",
        names_where(preconditioner_table, std::mem_fn(&PreconditionerRow::can_be_float))));
  }
  if (options.precision != Precision::mixed) {
    return;
  }
  if (!resolved.uses_cg_kernels) {
    throw InvalidInput(
        "mixed precision is for solve, by cg or by steepest descent with an exact or a given step, "
        "and with no test on the change in f or x");
  }
  if (problem.single_precision) {
    throw InvalidInput(
        "mixed precision corrects in double, but the matrix and the vectors are float");
  }
  if (problem.is_matrix_free) {
    throw InvalidInput(
        "mixed precision rounds the matrix's entries, which a matrix-free operator does not give");
  }
}

}  // namespace thalweg::detail
