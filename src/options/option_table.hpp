// The table of options. It gives the command its flags and their help, C and Fortran their names,
// and Python its keywords, and it says on which options MPI ranks must agree. To add an option,
// add a field to Options and a row here.
#pragma once

#include <array>
#include <string>
#include <variant>

#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// A value that comes from outside C++. A number may be given as text too.
using NamedValue = std::variant<double, std::string>;

/// Each of these throws InvalidInput, quoting the value. A count is a whole number from 0 to
/// `largest`, and may be written as "1e6".
double parse_number(const NamedValue& value);
Index parse_count(const NamedValue& value, Index largest = INT64_MAX);

/// Everything that can be set by name: the options, and the terms of a regression.
struct NamedOptions : Options, Regression<double> {
  /// A hyphen will do for an underscore. Throws InvalidInput for an unknown name or a bad value.
  void set(std::string_view name, const NamedValue& value);

  /// Returns the options for a call that has no use for the terms, except perhaps for l1. Throws
  /// InvalidInput if one of them is set.
  const Options& without_terms(bool takes_l1 = false) const;

  /// Returns the terms, with these weights.
  template <class T>
  Regression<T> regression(VectorView<const T> row_weights) const {
    return {row_weights, intercept, ridge, l1, nonnegative, full_rank};
  }
};

/// How the command's help shows a value, and which type Python declares for it.
struct ValueKind {
  const char* placeholder;
  const char* python_type;
};

/// A set of the command's subcommands.
enum Commands : unsigned {
  no_command = 0,
  for_solve = 1,
  for_lstsq = 2,
  for_minimize = 4,
  for_fit = 8,
  for_inspect = 16,
  for_runs = for_solve | for_lstsq | for_minimize | for_fit,
  for_all = for_runs | for_inspect,
};

template <class... Value>
using PointerToField =
    std::variant<Value NamedOptions::*..., std::optional<Value> NamedOptions::*...>;

struct OptionRow {
  /// The name of the field. The command's flag has hyphens for its underscores.
  std::string_view name;
  PointerToField<bool, int, Index, std::uint64_t, double, Method, Step, Preconditioner, Precision,
                 Device, std::vector<Device>, NullSpace, Smoother, Cycle>
      field;
  ValueKind kind;
  /// The Commands that have a flag for it, and the heading under which their help shows it.
  unsigned commands;
  std::string_view group;
  /// Ranks that differed in such an option would decide differently, and wait for each other in
  /// vain.
  bool ranks_must_agree;
  const char* help;

  /// Throws InvalidInput if the value does not suit the field, which then stays as it was.
  void set(NamedOptions& options, const NamedValue& value) const;
};

namespace option_rows {

inline constexpr ValueKind number{"NUMBER", "float"};
inline constexpr ValueKind count{"N", "int"};
inline constexpr ValueKind flag{"", "bool"};
inline constexpr ValueKind yes_or_no{"yes|no", "bool"};
inline constexpr ValueKind name{"NAME", "str"};
inline constexpr ValueKind basis{"constant|FILE", "object"};
inline constexpr ValueKind device_list{"0,1", "Sequence[str]"};

inline constexpr bool same = true;
inline constexpr bool per_rank = false;
using Terms = Regression<double>;

inline constexpr auto option_table = std::to_array<OptionRow>({
    {"method", &Options::method, name, for_runs, "Direction", same,
     "By default cg (solve), lsmr or qr (lstsq), lbfgs or fista (minimize), or lm (fit)"},
    {"normalize", &Options::normalize, flag, for_runs, "Direction", same,
     "Give the direction the length 1"},
    {"pairs", &Options::pairs, count, for_runs, "Direction", same,
     "The correction pairs that lbfgs keeps"},
    // The command has no objective that is a sum of terms, which the method `stochastic` needs.
    {"batch_size", &Options::batch_size, count, no_command, "Direction", same,
     "The terms in a mini-batch"},
    {"seed", &Options::seed, count, no_command, "Direction", same, "Seeds the terms' order"},

    {"step", &Options::step, name, for_runs, "Step", same, "The step rule (default: auto)"},
    {"step_size", &Options::step_size, number, for_runs, "Step", same,
     "A constant step (default: 1/L), or a search's first trial"},
    {"armijo", &Options::armijo, number, for_runs, "Step", same,
     "The share of the predicted decrease that a search demands"},
    {"shrink", &Options::shrink, number, for_runs, "Step", same,
     "What backtracking multiplies a step by (default: 0.5)"},
    {"curvature", &Options::curvature, number, for_runs, "Step", same,
     "The constant c2 of Wolfe's conditions"},
    {"decay", &Options::decay, number, for_runs, "Step", same,
     "Diminishing step k is the first over k to this power (default: 0.5)"},
    {"lipschitz", &Options::lipschitz, number, for_runs, "Step", same,
     "L, the Hessian's largest eigenvalue (default: estimated)"},
    {"strong_convexity", &Options::strong_convexity, number, for_runs, "Step", same,
     "m, its smallest (default: estimated)"},

    {"preconditioner", &Options::preconditioner, name, for_all, "Preconditioner", same,
     "The preconditioner (default: auto)"},
    {"block_size", &Options::block_size, count, for_solve | for_inspect, "Preconditioner", same,
     "The unknowns of a node for amg, or the rows of a block (default: detected)"},
    {"float_preconditioner", &Options::float_preconditioner, yes_or_no, for_solve, "Preconditioner",
     same, "Keep the preconditioner in float (default: where that pays)"},
    {"strength_threshold", &Options::strength_threshold, number, for_solve | for_inspect,
     "Preconditioner", same, "The share of a row's strongest coupling that amg takes for strong"},
    {"smoother", &Options::smoother, name, for_solve | for_inspect, "Preconditioner", same,
     "The smoother of amg: chebyshev (default), jacobi or l1-jacobi"},
    {"smoother_degree", &Options::smoother_degree, count, for_solve | for_inspect, "Preconditioner",
     same, "Its degree, or number of sweeps, on every level (default: 1 to 3, by level)"},
    {"cycle", &Options::cycle, name, for_solve | for_inspect, "Preconditioner", same,
     "The cycle of amg: v (default) or w"},
    {"coarsest_size", &Options::coarsest_size, count, for_solve | for_inspect, "Preconditioner",
     same, "The most rows of the level that amg solves directly (default: 150)"},
    {"preconditioner_rank", &Options::preconditioner_rank, count, for_solve | for_inspect,
     "Preconditioner", same, "The rank of low-rank (default: as much as saves time)"},

    // The command adds this flag by hand, since it may name a file. Python also takes an array.
    {"null_space", &Options::null_space, basis, no_command, "Problem", same,
     "The null space of a singular matrix"},

    {"rtol", &Options::rtol, number, for_all, "Stopping", same, "The relative tolerance"},
    {"atol", &Options::atol, number, for_runs, "Stopping", same,
     "Converged when the gradient's norm is at most this"},
    {"plain_residual", &Options::plain_residual, flag, for_solve, "Stopping", same,
     "Test |b - Ax| alone, as other solvers do, which badly scaled rows can fool"},
    {"ftol", &Options::ftol, number, for_runs, "Stopping", same,
     "Give up when a step changes f by less than this"},
    {"ftol_relative", &Options::ftol_relative, number, for_runs, "Stopping", same,
     "The same, times |f|"},
    {"ftol_guarded", &Options::ftol_guarded, number, for_runs, "Stopping", same,
     "The same, times max(1, |f|)"},
    {"xtol", &Options::xtol, number, for_runs, "Stopping", same,
     "Give up when a step is shorter than this"},
    {"xtol_relative", &Options::xtol_relative, number, for_runs, "Stopping", same,
     "The same, times |x|"},
    {"xtol_guarded", &Options::xtol_guarded, number, for_runs, "Stopping", same,
     "The same, times max(1, |x|)"},
    {"max_iterations", &Options::max_iterations, count, for_all, "Stopping", same,
     "The iteration limit (default: 10 per unknown, and at least 10000; for lstsq 50000)"},
    {"max_evaluations", &Options::max_evaluations, count, for_minimize | for_fit, "Stopping", same,
     "The limit on evaluations of the objective or the residuals"},
    {"max_seconds", &Options::max_seconds, number, for_all, "Stopping", same, "The time limit"},

    {"device", &Options::device, name, for_all, "Machine", per_rank,
     "auto, cpu or cuda[:N] (default: auto, a GPU for a matrix if one works)"},
    {"devices", &Options::devices, device_list, for_all, "Machine", per_rank,
     "The GPUs that share a batch (default: all)"},
    {"threads", &Options::threads, count, for_all, "Machine", per_rank,
     "The most CPU threads to use (default: all)"},
    {"precision", &Options::precision, name, for_runs, "Machine", same,
     "double (default), single, or for solve mixed"},
    {"single_reduction", &Options::single_reduction, flag, for_solve, "Machine", same,
     "Take one allreduce in each iteration, not two"},
    {"repartition", &Options::repartition, flag, for_solve, "Machine", same,
     "Move rows between MPI ranks, so that they exchange less"},

    {"spectrum", &Options::spectrum, flag, for_all, "Analysis", same,
     "Spend further products on estimating the extreme eigenvalues"},
    // The command sets it for its flag --history, which names a file.
    {"history", &Options::history, flag, no_command, "Analysis", per_rank, "Keep the history"},

    // Python takes this group as parameters of lstsq().
    {"intercept", &Terms::intercept, flag, for_lstsq, "Terms", same,
     "Add a column of ones, as the last"},
    {"ridge", &Terms::ridge, number, for_lstsq, "Terms", same, "Add this times |x|^2 / 2"},
    {"l1", &Terms::l1, number, for_lstsq | for_minimize, "Terms", same,
     "Add this times the 1-norm of x, as in the lasso"},
    {"nonnegative", &Terms::nonnegative, flag, for_lstsq, "Terms", same, "Keep x at or above 0"},
    {"full_rank", &Terms::full_rank, flag, for_lstsq, "Terms", same,
     "Trust that the columns are independent"},
});

}  // namespace option_rows

using option_rows::option_table;

/// Returns the options on which ranks must agree as numbers, so that they can be compared.
std::vector<double> decisive_options(const NamedOptions& options);

}  // namespace thalweg::detail
