#include "least_squares/linear/regression.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/mix_bits.hpp"
#include "control/monitor.hpp"
#include "dense/dense_least_squares.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {
namespace {

/// Columns are worth scaling if their lengths differ by more than this.
constexpr double wide_spread = 10;

bool is_zero(const std::vector<double>& x) { return norm_of(x) == 0; }

/// Whether the problem may have many minimisers, of which the shortest must then be found.
bool may_be_ambiguous(const LoadedRegression& problem) {
  return !problem.full_rank && problem.ridge == 0 && !problem.has_penalty();
}

bool scales_columns(const LoadedRegression& problem, const ResolvedOptions& options) {
  const Preconditioner asked = options.given.preconditioner;
  if (asked != Preconditioner::automatic || step_has_units(options) || options.xtol.any()) {
    return asked == Preconditioner::jacobi;
  }
  double longest = 0;
  double shortest = std::numeric_limits<double>::infinity();
  for (const double norm : problem.norms) {
    longest = std::max(longest, norm);
    shortest = norm > 0 ? std::min(shortest, norm) : shortest;
  }
  const bool is_wide = problem.rows.whole_size() < problem.columns.size();
  return longest > wide_spread * shortest && !(is_wide && may_be_ambiguous(problem));
}

/// Tests for a null space by trying to recover a random x from A x. Empty columns are left out,
/// since nothing moves their items.
bool has_independent_columns(const LoadedRegression& problem, const ResolvedOptions& options) {
  if (std::ranges::count_if(problem.norms, [](double norm) { return norm > 0; }) >
      problem.rows.whole_size()) {
    return false;
  }
  const Index size = problem.columns.size();
  std::vector<double> hidden(size);
  for (Index j = 0; j < size; ++j) {
    hidden[j] = problem.norms[j] > 0 ? (2 * uniform_from(j) - 1) / problem.norms[j] : 0;
  }
  Vector b = problem.rows.allocate();
  Vector unused = problem.columns.allocate();
  problem.matrix.sweep(problem.columns.make(hidden), 0, b, unused);
  ResolvedOptions quiet = resolve_options(
      {.method = Method::lsmr},
      {.task = Task::lstsq, .size = size, .single_precision = problem.columns.is_single()});
  quiet.time_limit = options.time_limit;
  std::vector<double> found(size);
  ScaledRegression(problem, quiet, b, true).solve(found);
  for (Index j = 0; j < size; ++j) {
    found[j] = (found[j] - hidden[j]) * problem.norms[j];
  }
  // The part along any one null vector is about 0.6, and below this once in a thousand.
  return norm_of(found) < 1e-3;
}

}  // namespace

Result regress_iteratively(const LoadedRegression& problem, const ResolvedOptions& options,
                           std::vector<double>& x) {
  for (Index j = 0; j < std::ssize(x); ++j) {
    x[j] = problem.norms[j] > 0 ? x[j] : 0;
  }
  if (problem.rows.norm(problem.b) == 0) {
    std::ranges::fill(x, 0);
  }
  const bool by_column = scales_columns(problem, options);
  // Unpreconditioned iterations from 0 never leave the row space, where the shortest minimiser is.
  const bool stays_shortest = is_zero(x) && !by_column && options.method != Method::newton;
  Result result = ScaledRegression(problem, options, problem.b, by_column).solve(x);
  result.preconditioner = by_column ? Preconditioner::jacobi : Preconditioner::none;
  if (result.spectrum) {
    result.spectrum->preconditioned = by_column;
  }
  if (!result.converged() || !may_be_ambiguous(problem) || stays_shortest || is_zero(x) ||
      has_independent_columns(problem, options)) {
    return result;
  }

  ResolvedOptions again = options;
  if (options.method == Method::newton || by_column) {
    again.method = Method::lsmr;
  }
  std::vector<double> shortest(x.size());
  Result second = ScaledRegression(problem, again, problem.b, false).solve(shortest);
  if (second.converged()) {
    second.preconditioner = Preconditioner::none;
    continue_with(result, std::move(second));
    x = shortest;
  } else {
    result.warning = fmt::format(
        "the columns seem dependent, and the search for the shortest of the minimisers ended as "
        "{}, so x is only one of them. Add a small ridge, or choose the method qr.",
        to_string(second.status));
  }
  return result;
}

Result regress_by_qr(const LoadedRegression& problem, const ResolvedOptions& options,
                     HostMatrix dense, std::vector<double>& x) {
  const Index rows = problem.rows.size();
  const Index size = problem.columns.size();
  for (Index j = 0; j < size && problem.ridge > 0; ++j) {
    dense(rows + j, j) = problem.is_penalised(j) ? std::sqrt(problem.ridge) : 0;
  }
  std::vector<double> b = problem.rows.read(problem.b);
  b.resize(dense.rows());
  DenseLeastSquares solver(std::move(dense), problem.columns.epsilon());
  std::vector<double> answer = solver.solve(b);
  for (double& item : answer) {
    item = problem.columns.rounded(item);
  }

  Result result;
  result.rank = solver.rank();
  result.preconditioner = Preconditioner::none;
  const bool fits = std::isfinite(norm_of(answer));
  x = fits ? answer : x;
  ScaledRegression(problem, options, problem.b, true).judge(x, result);
  if (!fits) {
    out_of_range().put_into(result);
  } else if (solver.rank() == size && problem.observations > size && problem.ridge == 0) {
    const auto freedom = static_cast<double>(problem.observations - size);
    result.standard_errors = solver.standard_errors(result.residual_norm / std::sqrt(freedom));
  }
  Monitor(options, result)
      .record({.residual_norm = result.residual_norm,
               .relative_residual = result.relative_residual,
               .objective = result.objective,
               .gradient_norm = result.gradient_norm});
  return result;
}

}  // namespace thalweg::detail
