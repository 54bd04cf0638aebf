#include "cli/summary.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "base/encoding.hpp"
#include "cli/pace.hpp"

namespace thalweg::cli {
namespace {

std::string accuracy(const Result& result) {
  if (result.task == Task::minimize) {
    return fmt::format("The function is {:.10g} there, and its slope {:.1e}.", result.objective,
                       result.gradient_norm);
  }
  if (result.task != Task::solve) {
    return fmt::format("The sum of the squared residuals is {:.6g}.",
                       result.residual_norm * result.residual_norm);
  }
  const std::string text =
      fmt::format("Ax misses b by {:.1e} of b's length", result.relative_residual);
  if (!result.error_estimate || !result.converged()) {
    return text + '.';
  }
  const double digits = std::clamp(std::floor(-std::log10(*result.error_estimate)), 0.0, 15.0);
  return fmt::format("{}; x is likely good to about {} digits.", text, digits);
}

std::string where_x_is(const RunRequest& request, const Result& result, bool shows_x) {
  if (request.output_path.empty()) {
    return shows_x ? "" : "x was not saved; -o x.npy would keep it.\n";
  }
  const bool can_go_on = result.status == Status::stopped || result.status == Status::max_seconds ||
                         result.status == Status::max_iterations ||
                         result.status == Status::max_evaluations;
  return can_go_on ? fmt::format("The best x so far is in {0}; --x0 {0} goes on from it.\n",
                                 request.output_path)
                   : fmt::format("x is in {}.\n", request.output_path);
}

std::string in_brief(const Result& result) {
  std::string text = headline(result) + '\n';
  text += result.converged() ? "" : fmt::format("Why: {}\n", result.message);
  text += accuracy(result) + '\n';
  return text + (result.warning.empty() ? "" : fmt::format("Warning: {}\n", result.warning));
}

}  // namespace

std::string headline(const Result& result) {
  const bool is_scaled = result.preconditioner != Preconditioner::none &&
                         result.preconditioner != Preconditioner::automatic;
  return fmt::format("{} after {} step{} and {}, by {}{} on {}.",
                     result.converged() ? "Converged" : "NOT converged", result.iterations,
                     result.iterations == 1 ? "" : "s",
                     as_duration(result.seconds.read + result.seconds.setup + result.seconds.solve),
                     to_string(result.method),
                     is_scaled ? fmt::format(" with {}", to_string(result.preconditioner)) : "",
                     to_string(result.device));
}

std::string summarise(const RunRequest& request, const Result& result,
                      const std::vector<std::string>& names, std::span<const double> x,
                      bool is_saved) {
  std::ostringstream text;
  if (isatty(STDOUT_FILENO) == 1 && !request.verbose && !request.options.spectrum) {
    text << in_brief(result) << (is_saved ? where_x_is(request, result, !names.empty()) : "");
  } else {
    text << result << '\n';
  }
  // Beyond a screenful, JSON or -o serves better.
  constexpr std::size_t most_printed = 60;
  for (std::size_t j = 0; j < std::min(names.size(), most_printed); ++j) {
    const bool has_error = !result.standard_errors.empty();
    text << fmt::format("{} = {:.12g}{}\n", detail::printable(names[j]), x[j],
                        has_error ? fmt::format(" +- {:.3g}", result.standard_errors[j]) : "");
  }
  if (names.size() > most_printed) {
    text << fmt::format("and {} more; --json or -o gives all\n", names.size() - most_printed);
  }
  return text.str();
}

}  // namespace thalweg::cli
