#include "least_squares/linear/regression.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "control/continuation.hpp"
#include "control/monitor.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/factor_choice.hpp"
#include "least_squares/linear/review.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {
namespace {

/// Columns are worth scaling if their lengths differ by more than this.
constexpr double wide_spread = 10;

bool scales_columns(const LoadedRegression& problem, const ResolvedOptions& options) {
  const Preconditioner asked = options.given.preconditioner;
  if (asked != Preconditioner::automatic || step_has_units(options) || options.xtol.any()) {
    return asked == Preconditioner::jacobi;
  }
  // A wide problem would have to be solved again without the scaling, for the shortest minimiser.
  const bool is_wide = problem.rows.whole_size() < problem.columns.whole_size();
  return problem.spread_of_norms() > wide_spread && !(is_wide && problem.may_be_ambiguous());
}

/// Whether rounding the terms of A x alone would leave fewer than half of b's digits.
bool is_too_far(const LoadedRegression& problem, const std::vector<double>& x) {
  std::vector<double> terms = problem.centring.to_centred(x);
  for (Index j = 0; j < std::ssize(terms); ++j) {
    terms[j] *= problem.damped_norm(j);
  }
  const double size = norm_over_ranks(problem.columns, terms);
  return !(std::sqrt(problem.precision) * size <= problem.rows.norm(problem.b));
}

/// Returns the options for the first run. Proximal gradient is slow on an ill-conditioned problem,
/// so unless it was asked for, it gives way to the active-set method once it has cost about as
/// much.
ResolvedOptions with_early_limit(const RegressionSource& source, ResolvedOptions options) {
  constexpr Index least_iterations = 2000;
  constexpr Index iterations_per_column = 20;
  const LoadedRegression& given = source.given();
  if (given.has_penalty() && options.given.method == Method::automatic &&
      !options.given.max_iterations && !step_has_units(options) &&
      asks_for_accuracy(options.rtol, options.atol, options.strict) &&
      affordable_qr.allows(source)) {
    options.max_iterations =
        std::min(options.max_iterations,
                 std::max(least_iterations, iterations_per_column * given.columns.whole_size()));
  }
  return options;
}

Result regress_with_factor(RegressionSource& source, const FactorChoice& choice, double precision,
                           const ResolvedOptions& options, std::vector<double>& x) {
  const LoadedRegression& problem = choice.problem();
  const ColumnFactor& factor = *choice.factor();
  ScaledRegression scaled(problem, options, true);
  Result result = scaled.solve(x, control_with(factor, problem));
  result.preconditioner = factor.kind;
  result.notes = choice.notes();
  put_findings(factor, source, problem, options, result);
  review(source, problem, options,
         {.by_column = true, .factor = &factor, .centred_precision = precision}, scaled.symptoms(),
         x, result);
  return result;
}

Result regress_iteratively(RegressionSource& source, const ResolvedOptions& options,
                           std::vector<double>& x) {
  // Centring changes the gradient, to which atol applies.
  const LoadedRegression problem =
      keeps_units(options) || options.atol > 0 ? source.given() : source.centred();
  for (Index j = 0; j < std::ssize(x); ++j) {
    x[j] = problem.norms[j] > 0 ? x[j] : 0;
  }
  const bool drops_start = norm_over_ranks(problem.columns, x) != 0 && is_too_far(problem, x);
  if (drops_start) {
    std::ranges::fill(x, 0);
  }
  const IterativeRun run{.by_column = scales_columns(problem, options),
                         .from_zero = norm_over_ranks(problem.columns, x) == 0};
  FactorChoice choice(source, problem, options);
  Result result;
  if (choice.factor() != nullptr) {
    result = regress_with_factor(source, choice, problem.precision, options, x);
  } else {
    ScaledRegression scaled(problem, options, run.by_column);
    result = scaled.solve(x, choice.plain_control());
    if (choice.factor() != nullptr && !result.converged()) {
      continue_with(result, regress_with_factor(source, choice, problem.precision,
                                                options_after(result.iterations, options), x));
    } else {
      result.preconditioner = run.by_column ? Preconditioner::jacobi : Preconditioner::none;
      if (result.spectrum) {
        result.spectrum->preconditioned = run.by_column;
      }
      review(source, problem, options, run, scaled.symptoms(), x, result);
    }
  }
  if (drops_start && problem.b_norm > 0) {
    result.notes.emplace_back(
        "the start was so far out that rounding would swamp b, so 0 was used");
  }
  return result;
}

/// The general methods update their gradient by a recurrence, whose rounding can drive x far along
/// a null vector until no step helps. LSMR updates the residual instead, and stays in the row
/// space.
void restart_with_lsmr(RegressionSource& source, const ResolvedOptions& options,
                       std::vector<double>& x, Result& result) {
  ResolvedOptions rest = options_after(result.iterations, options);
  rest.method = Method::lsmr;
  std::vector<double> fresh(x.size());
  Result second = regress_iteratively(source, rest, fresh);
  if (second.converged()) {
    second.notes.push_back(
        fmt::format("{} stagnated, so lsmr solved again from 0", to_string(options.method)));
    continue_with(result, std::move(second));
    x = std::move(fresh);
  }
}

Result regress_by_qr(RegressionSource& source, const ResolvedOptions& options,
                     std::vector<double>& x) {
  const DenseAnswer answer = solve_by_qr(source.gather(), source.given());
  Result result;
  result.rank = answer.findings.rank;
  result.preconditioner = Preconditioner::none;
  if (std::isfinite(norm_of(answer.x))) {
    x = answer.x;
    judge_answer(source.given(), options, answer, result);
    result.standard_errors = answer.standard_errors;
  } else {
    ScaledRegression(source.given(), options, true).judge(x, result);
    out_of_range().put_into(result);
  }
  Monitor(options, result)
      .record({.residual_norm = result.residual_norm,
               .relative_residual = result.relative_residual,
               .objective = result.objective,
               .gradient_norm = result.gradient_norm});
  return result;
}

}  // namespace

Result regress(RegressionSource& source, const ResolvedOptions& options, std::vector<double>& x) {
  if (options.method == Method::qr) {
    return regress_by_qr(source, options, x);
  }
  Result result = regress_iteratively(source, with_early_limit(source, options), x);
  if (result.status == Status::max_iterations && result.iterations < options.max_iterations) {
    continue_with(result,
                  regress_iteratively(source, options_after(result.iterations, options), x));
  }
  if (result.status == Status::stagnated && options.strict && options.method != Method::lsmr &&
      !source.given().has_penalty() && !step_has_units(options)) {
    restart_with_lsmr(source, options, x, result);
  }
  return result;
}

}  // namespace thalweg::detail
