#include "thalweg/single_precision.hpp"

#include <fmt/core.h>

#include <cmath>

#include "api/argument_checks.hpp"
#include "batch/batch_result.hpp"
#include "control/continuation.hpp"
#include "thalweg/error.hpp"
#include "thalweg/solve.hpp"

namespace thalweg {
namespace {

/// Corrects the result of a solve in float by `verdict`, the check of its x in double.
/// `converged_in_float` says whether the rounded problem was solved at some point.
void take_verdict(const Result& verdict, const Options& options, Result& result,
                  bool converged_in_float) {
  // The scaled tests, and a run's end at the rounding floor, are judged in float alone.
  const bool is_close_enough =
      verdict.residual_norm <= options.atol ||
      (options.rtol ? verdict.relative_residual <= *options.rtol : options.atol == 0);
  if (verdict.converged()) {
    result.status = verdict.status;
    result.message = verdict.message;
    result.stopped_by = verdict.stopped_by;
  } else if (result.converged() && is_close_enough) {
    result.message =
        fmt::format("x is as good as single precision allows, with the relative residual at {:.2e}",
                    verdict.relative_residual);
  } else if (converged_in_float || result.status == Status::stagnated) {
    result.status = Status::stagnated;
    result.stopped_by = StoppingTest::none;
    result.message = fmt::format(
        "single precision keeps the relative residual at {:.2e}, above the tolerance. Raise rtol, "
        "or solve in double precision.",
        verdict.relative_residual);
  }
  // The error is in proportion to the residual, of which the rounded data may show too little.
  if (result.error_estimate && result.residual_norm > 0) {
    *result.error_estimate *= verdict.residual_norm / result.residual_norm;
  } else {
    result.error_estimate = verdict.error_estimate;
  }
  result.backward_error = verdict.backward_error;
  result.objective = verdict.objective;
  result.gradient_norm = verdict.gradient_norm;
  result.residual_norm = verdict.residual_norm;
  result.relative_residual = verdict.relative_residual;
}

/// Returns options under which a solve in double only checks the x that it is given.
Options judging(const Options& options) {
  return {.preconditioner = Preconditioner::none,
          .rtol = options.rtol,
          .atol = options.atol,
          .max_iterations = 0,
          .device = Device::cpu(),
          .threads = options.threads,
          .plain_residual = options.plain_residual,
          .null_space = options.null_space};
}

/// Runs solve() on a batch in float, and corrects the members whose check in double disagrees.
template <class Matrices, class Solve>
BatchResult checked_batch(const Matrices& matrices, std::span<const double> b, std::span<double> x,
                          const Options& options, const Solve& solve) {
  detail::check_separate<double>(b, x);
  std::vector<float> rounded_x = to_single(x, "the starting x");
  BatchResult result = solve(to_single(matrices), to_single(b, "b"), rounded_x, options);
  std::ranges::copy(rounded_x, x.begin());
  const BatchResult verdicts = solve(matrices, b, x, judging(options));
  for (Index k = 0; k < std::ssize(result.members); ++k) {
    if (verdicts.members[k].status != result.members[k].status &&
        (verdicts.members[k].status == Status::converged ||
         result.members[k].status == Status::converged)) {
      Result member = result[k];
      take_verdict(verdicts[k], options, member, member.converged());
      detail::take_result(k, std::move(member), result);
    }
  }
  detail::sum_up(result);
  return result;
}

}  // namespace

std::vector<float> to_single(std::span<const double> vector, std::string_view name) {
  std::vector<float> result(vector.begin(), vector.end());
  for (std::size_t i = 0; i < vector.size(); ++i) {
    if (std::isfinite(vector[i]) && std::isinf(result[i])) {
      throw InvalidInput(
          fmt::format("item {} (counting from 1) of {} is {}, too large for single precision",
                      i + 1, name, vector[i]));
    }
  }
  return result;
}

Result solve_in_single(const Matrix<double>& matrix, std::span<const double> b, std::span<double> x,
                       const Options& options) {
  if (options.communicator) {
    throw InvalidInput("solve_in_single takes no communicator; use mixed precision over ranks");
  }
  detail::check_separate<double>(b, x);
  const std::vector<float> rounded_b = to_single(b, "b");
  std::vector<float> rounded_x = to_single(x, "the starting x");
  Solver<float> solver(to_single(matrix), options);
  Solver<double> judge(matrix, judging(options));
  const auto verdict_on_x = [&] {
    std::ranges::copy(rounded_x, x.begin());
    return judge.solve(b, x);
  };

  Result result = solver.solve(rounded_b, rounded_x);
  Result verdict = verdict_on_x();
  const bool converged_in_float = result.converged();
  if (converged_in_float && !verdict.converged() && (options.rtol || options.atol > 0)) {
    // A near miss is made good by aiming lower, which leaves room for the rounding of the data.
    constexpr double margin = 1.0 / 8;
    const detail::ResolvedOptions resolved = detail::resolve_options(
        options, {.size = matrix.rows(), .single_precision = true, .has_diagonal = true});
    Options tighter = options;
    tighter.rtol = margin * resolved.rtol;
    tighter.atol = margin * resolved.atol;
    tighter.max_iterations = resolved.max_iterations - result.iterations;
    solver.set_options(tighter);
    Result next = solver.solve(rounded_b, rounded_x);
    next.seconds.solve += result.seconds.solve;
    detail::continue_with(result, std::move(next));
    verdict = verdict_on_x();
  }

  take_verdict(verdict, options, result, converged_in_float);
  result.seconds.setup += verdict.seconds.setup;
  return result;
}

BatchResult solve_many_in_single(const Matrix<double>& matrix, std::span<const double> b,
                                 std::span<double> x, const Options& options) {
  return checked_batch(matrix, b, x, options, [](auto&&... all) { return solve_many(all...); });
}

BatchResult solve_batch_in_single(const Stack<double>& matrices, std::span<const double> b,
                                  std::span<double> x, const Options& options) {
  return checked_batch(matrices, b, x, options, [](auto&&... all) { return solve_batch(all...); });
}

}  // namespace thalweg
