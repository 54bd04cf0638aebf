#include "least_squares/linear/shortest_minimiser.hpp"

#include <numeric>

#include "common/accuracy_limits.hpp"
#include "control/continuation.hpp"
#include "dense/dense_least_squares.hpp"
#include "least_squares/linear/conditioning.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {
namespace {

/// Returns x without its part in the null space. Only the few columns of the dependencies change,
/// so their items are fetched, and numbered in the order in which those list them.
std::vector<double> projected(const LoadedRegression& problem, ColumnDependencies found,
                              std::vector<double> x) {
  const Space& columns = problem.columns;
  std::vector<Index> involved = found.basic;
  involved.insert(involved.end(), found.dependent.begin(), found.dependent.end());
  std::iota(found.basic.begin(), found.basic.end(), 0);
  std::iota(found.dependent.begin(), found.dependent.end(), std::ssize(found.basic));
  if (const Centring& all = problem.centring; all.is_used()) {
    const Centring few{std::ranges::find(involved, all.anchor) - involved.begin(), all.anchor_value,
                       items_at(columns, all.shifts, involved)};
    found = few.to_callers(std::move(found));
  }
  std::vector<double> items =
      shortest_minimiser(std::move(found), items_at(columns, x, involved), {});
  // The projection is LAPACK's, which need not round alike on all ranks.
  take_from_first_rank(problem.rows, items);
  for (std::size_t k = 0; k < involved.size(); ++k) {
    if (const std::optional<Index> place = place_of(columns, involved[k])) {
      x[*place] = columns.rounded(items[k]);
    }
  }
  return x;
}

}  // namespace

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
  second.rank = result_.rank;
  second.notes = result_.notes;
  if (is_built(result_.preconditioner)) {
    second.notes.emplace_back(
        "the columns are dependent, so plain lsmr found the shortest minimiser");
  }
  continue_with(result_, std::move(second));
  x_ = std::move(shortest);
  return true;
}

bool ShortestMinimiser::project_onto_row_space() {
  const Index count =
      count_over_ranks(problem_.columns, std::ssize(x_) - std::ranges::count(problem_.norms, 0));
  const auto found = count <= problem_.rows.whole_size()
                         ? find_dependencies(problem_, options_.time_limit)
                         : std::nullopt;
  return found && project_out(*found);
}

bool ShortestMinimiser::project_out(const ColumnDependencies& found) {
  std::vector<double> shortest = projected(problem_, found, x_);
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
  const double norm_of_anchor = anchor < 0 ? 0 : item_at(problem_.columns, problem_.norms, anchor);
  const double rounding = anchor < 0 ? 0
                                     : roundings_of_data * problem_.columns.epsilon() *
                                           std::abs(item_at(problem_.columns, x_, anchor)) *
                                           norm_of_anchor;
  const double b_norm = problem_.rows.norm(problem_.b);
  return problem_.rows.norm(change.rows) <=
         std::sqrt(tolerance_) * b_norm + offset_allowance(rounding, result_.residual_norm, b_norm);
}

}  // namespace thalweg::detail
