#include "least_squares/linear/shortest_minimiser.hpp"

#include "common/accuracy_limits.hpp"
#include "control/continuation.hpp"
#include "dense/dense_least_squares.hpp"
#include "least_squares/linear/conditioning.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {

bool ShortestMinimiser::solve_unscaled() {
  // Unscaled LSMR takes about as many more iterations as the columns' norms differ.
  constexpr Index most_slowdown = 100;
  ResolvedOptions again = options_;
  again.method = Method::lsmr;
  again.max_iterations =
      std::min(again.max_iterations, most_slowdown * std::max(result_.iterations, most_slowdown));
  std::vector<double> shortest(x_.size());
  Result second = ScaledRegression(source_.given(), again, false).solve(shortest);
  if (!second.converged() || !fits_as_well(shortest)) {
    return false;
  }
  second.preconditioner = Preconditioner::none;
  continue_with(result_, std::move(second));
  x_ = std::move(shortest);
  return true;
}

bool ShortestMinimiser::project_onto_row_space() {
  const Index count = std::ssize(x_) - std::ranges::count(problem_.norms, 0);
  const auto found = count <= problem_.rows.whole_size()
                         ? find_dependencies(problem_, options_.time_limit)
                         : std::nullopt;
  if (!found) {
    return false;
  }
  std::vector<double> shortest = x_;
  const std::vector<double> projected =
      shortest_minimiser(problem_.centring.to_callers(*found), x_, {});
  for (const std::vector<Index>& columns : {found->basic, found->dependent}) {
    for (const Index j : columns) {
      shortest[j] = problem_.columns.rounded(projected[j]);
    }
  }
  // The projection is LAPACK's, which need not round alike on all ranks.
  take_from_first_rank(problem_.rows, shortest);
  if (!fits_as_well(shortest)) {
    return false;
  }
  // A tolerance of the caller's own must hold for the x that is returned.
  ScaledRegression scaled(problem_, options_, true);
  if (!options_.strict) {
    Result judged = result_;
    scaled.judge(shortest, judged);
    if (!judged.converged()) {
      return false;
    }
  }
  x_ = std::move(shortest);
  scaled.measure(x_, result_);
  return true;
}

bool ShortestMinimiser::fits_as_well(const std::vector<double>& other) const {
  if (options_.atol > 0) {
    return true;
  }
  std::vector<double> step = problem_.centring.to_centred(other);
  std::ranges::transform(step, problem_.centring.to_centred(x_), step.begin(), std::minus());
  Design design(problem_.rows, problem_.columns, *problem_.matrix);
  design.set_means(problem_.means, problem_.centring.anchor);
  Stacked change = design.allocate();
  Vector unused = problem_.columns.allocate();
  design.sweep(problem_.columns.make(step), 0, change, unused);
  const Index anchor = problem_.centring.anchor;
  const double rounding = anchor < 0 ? 0
                                     : roundings_of_data * problem_.columns.epsilon() *
                                           std::abs(x_[anchor]) * problem_.norms[anchor];
  const double b_norm = problem_.rows.norm(problem_.b);
  return problem_.rows.norm(change.rows) <=
         std::sqrt(tolerance_) * b_norm + offset_allowance(rounding, result_.residual_norm, b_norm);
}

}  // namespace thalweg::detail
