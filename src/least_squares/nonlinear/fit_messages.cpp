#include "least_squares/nonlinear/fit_messages.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/row_faults.hpp"

namespace thalweg::detail {
namespace {

std::string name_of(const ResidualSource& source, Index parameter) {
  return source.model() != nullptr ? fmt::format("parameter {} ({})", parameter + 1,
                                                 source.model()->parameters[parameter])
                                   : fmt::format("parameter {} (counting from 1)", parameter + 1);
}

Termination non_finite_residual(const ResidualSource& source, const FitPoint& start,
                                const std::vector<double>& r, const std::vector<Index>& rows) {
  const Index first = rows.front();
  const std::string share = fmt::format("{} of the {} residuals {} not finite", rows.size(),
                                        r.size(), rows.size() == 1 ? "is" : "are");
  const CompiledModel* const model = source.model();
  if (model == nullptr) {
    return {Status::non_finite,
            fmt::format(
                "residual {} (counting from 1) is {} at the start, where {}. Check the data that "
                "it is computed from, and if those are right, start inside the function's "
                "domain.",
                first + 1, std::isnan(r[first]) ? "NaN" : "infinite", share)};
  }
  for (const Index row : rows) {
    if (const auto fault = formula::fault_in_data(*model, start.x, row)) {
      throw BadRow(*fault);
    }
  }
  return {Status::non_finite,
          fmt::format(
              "the start is outside the model's domain, and {}. In row {} (counting from 1), {}. "
              "Start where the model is finite in every row.",
              share, first + 1, formula::fault_in_start(*model, start.x, first))};
}

}  // namespace

Termination unusable_start(const ResidualSource& source, const FitPoint& start) {
  const std::vector<double> r = source.rows().read(start.r);
  std::vector<Index> rows;
  for (Index i = 0; i < std::ssize(r); ++i) {
    if (!std::isfinite(r[i])) {
      rows.push_back(i);
    }
  }
  if (!rows.empty()) {
    return non_finite_residual(source, start, r, rows);
  }
  const std::string_view remedy = source.model() != nullptr || source.differences() != nullptr
                                      ? "Start elsewhere."
                                      : "Correct the Jacobian, or leave it out so that finite "
                                        "differences are used.";
  if (start.linear) {
    const auto [row, column] = start.linear->steep_entries().front();
    return {Status::non_finite,
            fmt::format("the derivative of residual {} by {} is not finite, at the start and also "
                        "away from it. {}",
                        row + 1, name_of(source, column), remedy)};
  }
  return {Status::non_finite,
          fmt::format("the residuals have the norm {:.1e} at the start, and the gradient overflows "
                      "or is NaN. Start nearer to the data, and check any Jacobian of your own.",
                      start.norm)};
}

Termination fit_stalled(const TerminationContext& facts, bool is_at_edge) {
  const std::string stall =
      fmt::format("no step makes progress any more, with the distance from optimality at {:.2e}",
                  facts.measure);
  if (is_at_edge) {
    return {Status::stagnated,
            stall +
                ", because the steps leave the domain where the residuals are finite. Give bounds "
                "that keep the parameters inside it, or start elsewhere."};
  }
  // A tolerance of the caller's own switches off the allowances for rounding.
  if (!facts.options.strict) {
    return {Status::stagnated,
            fmt::format("{}, above the tolerance {:.2e}. Raise the tolerance, or give none to stop "
                        "at the accuracy that rounding allows.",
                        stall, facts.tolerance)};
  }
  return {Status::stagnated,
          stall +
              ". The residuals have a kink or a jump here, or the parameters are running off along "
              "a valley. Start elsewhere, or make the model smooth."};
}

Termination fit_on_plateau(const ResidualSource& source, Index parameter, double value) {
  return {Status::stagnated,
          fmt::format(
              "the fit has ended on a plateau, where {} has run to {:.3g} and no longer has any "
              "effect. Start it elsewhere, or give it bounds.",
              name_of(source, parameter), value)};
}

Termination wrong_jacobian(Index column) {
  return {Status::stagnated,
          fmt::format("no step makes progress, because column {} (counting from 1) of the Jacobian "
                      "disagrees with differences of the residuals. Correct it, or leave the "
                      "Jacobian out so that finite differences are used.",
                      column + 1)};
}

Termination out_of_evaluations(const Options& options) {
  return {Status::max_evaluations,
          fmt::format("the limit of {} evaluations was reached before the fit had converged. Raise "
                      "the limit.",
                      options.max_evaluations.value_or(0)),
          StoppingTest::max_evaluations};
}

std::string rank_warning(const ResidualSource& source, const FitPoint& point, Index rank) {
  if (const auto& steep = point.linear->steep_entries(); !steep.empty()) {
    return fmt::format("the slope by {} is not finite here, so there are no standard errors.",
                       name_of(source, steep.front().column));
  }
  const Parameters& norms = point.linear->norms();
  const Index idle = std::ranges::find(norms, 0) - norms.begin();
  const std::string cause = idle < std::ssize(norms)
                                ? name_of(source, idle) + " has no effect to first order here"
                                : "the data do not determine every parameter here";
  return fmt::format("the Jacobian has rank {} of {}: {}, and there are no standard errors.", rank,
                     norms.size(), cause);
}

std::string nearly_singular_warning() {
  return "no step improves the fit, but the Jacobian is nearly singular here, so the parameters "
         "may "
         "be far from the best ones. Try another start, or centre data that lie far from 0.";
}

std::string stiff_rows_warning() {
  return "the rows differ so much in size that the sum of squares hides the small ones, and the "
         "parameters that those determine could not be confirmed. Weight the rows more evenly.";
}

Termination stiff_rows_out_of_steps(Index steps) {
  return {Status::max_iterations,
          fmt::format("the limit of {} steps was reached, with rows that differ widely in size. "
                      "Weight the rows more evenly, or raise the limit.",
                      steps),
          StoppingTest::max_iterations};
}

std::string blurred_warning(const ResidualSource& source, Index parameter) {
  return fmt::format(
      "rounding or noise in the residuals leaves {} uncertain by over 1%. Centre data that lie far "
      "from 0, "
      "weight the rows more evenly, or compute the residuals more precisely.",
      name_of(source, parameter));
}

}  // namespace thalweg::detail
