#include "least_squares/nonlinear/verdict.hpp"

#include <algorithm>

#include "least_squares/nonlinear/fit_messages.hpp"
#include "least_squares/nonlinear/residual_differences.hpp"

namespace thalweg::detail {
namespace {

/// Compares the first entries of the gradient from a Jacobian of the caller's with differences.
std::optional<Index> find_wrong_column(ResidualSource& source, const FitTest& test,
                                       const FitPoint& point) {
  constexpr Index most_checked = 20;
  constexpr double tolerated = 0.01;
  if (source.model() != nullptr || source.differences() != nullptr) {
    return std::nullopt;
  }
  Space& rows = source.rows();
  const double size = test.rounding(point) / rows.epsilon();
  LineDifferences line(source);
  Vector column = rows.allocate();
  for (Index j = 0; j < std::min(most_checked, std::ssize(point.x)); ++j) {
    DifferenceStep step(rows.epsilon());
    const double norm = line.partial(point.x, j, point.r, size, step, column);
    const double miss = std::abs(rows.dot(column, point.r) - point.linear->gradient()[j]);
    if (norm > 0 && miss > tolerated * norm * point.norm) {
      return j;
    }
  }
  return std::nullopt;
}

}  // namespace

void judge_end(ResidualSource& source, FitTest& test, const FitPoint& end, const Probed& probed,
               Result& result) {
  if (result.status == Status::stagnated) {
    if (const std::optional<Index> column = find_wrong_column(source, test, end)) {
      wrong_jacobian(*column).put_into(result);
      return;
    }
  }
  const std::vector<ParameterAtEnd> all = test.parameters_of(end);
  for (const Index j : probed.effective) {
    // One that enters by its square rightly has no effect at 0, or at another minimum.
    const bool is_least =
        probed.escape.x.empty() && (!all[j].is_idle() || all[j].is_on_bound() ||
                                    all[j].value == 0 || test.is_least_along(end, j));
    if (!is_least && (all[j].is_idle() || result.converged())) {
      fit_on_plateau(source, j, all[j].value).put_into(result);
      return;
    }
  }
  if (result.converged() && !test.is_met(end, test.removable(end)) &&
      test.is_nearly_singular(end)) {
    result.warning = nearly_singular_warning();
  }
}

bool is_sensitive_to_rounding(const ResidualSource& source, const FitTest& test,
                              const FitPoint& end, const Parameters& start) {
  constexpr double harmless_loss = 1e4;
  constexpr double harmless_inflation = 100;
  const double size = test.rounding(end) / source.rows().epsilon();
  const Parameters errors = end.linear->certainty().errors;
  for (std::size_t j = 0; j < errors.size(); ++j) {
    const auto is_firm = [&](double item) {
      return errors[j] * size <= harmless_loss * std::abs(item);
    };
    // A baseline that ends near 0 has no digits to lose, and its column stands clear of the others.
    const bool is_just_small = errors[j] * end.linear->norms()[j] <= harmless_inflation &&
                               (start[j] == 0 || is_firm(start[j]));
    if (!is_firm(end.x[j]) && !is_just_small) {
      return true;
    }
  }
  return errors.empty();
}

void add_certainty(const ResidualSource& source, const FitTest& test, const FitPoint& end,
                   Result& result) {
  const Index size = std::ssize(end.x);
  const auto rows = static_cast<double>(source.rows().size());
  Linearization::Certainty certainty = end.linear->certainty();
  result.rank = certainty.rank;
  if (const Index rank = certainty.rank.value_or(size); rank < size) {
    result.warning = rank_warning(source, end, rank);
    return;
  }
  const std::vector<ParameterAtEnd> all = test.parameters_of(end);
  for (Index j = 0; j < std::ssize(certainty.errors); ++j) {
    if (result.converged() && result.warning.empty() && !all[j].is_on_bound() &&
        all[j].is_blurred(certainty.errors[j], rows)) {
      result.warning = blurred_warning(source, j);
    }
  }
  if (const double freedom = rows - static_cast<double>(size); freedom > 0) {
    for (double& error : certainty.errors) {
      error *= end.norm / std::sqrt(freedom);
    }
    result.standard_errors = std::move(certainty.errors);
  }
}

}  // namespace thalweg::detail
