#include "least_squares/linear/scaled_regression.hpp"

#include <algorithm>
#include <cmath>

#include "base/power_of_two.hpp"

namespace thalweg::detail {
namespace {

/// A power of two near this size, so that scaling by it is exact.
double unit_near(double size, const Space& space) {
  const double unit = space.is_single() ? power_of_two_near<float>(size) : power_of_two_near(size);
  return size > 0 ? unit : 1;
}

/// Returns the largest of all ranks' items, none of which may be negative, or 0 if there are none.
double largest_item(const Space& space, const std::vector<double>& items) {
  return space.largest_of(items.empty() ? 0 : std::ranges::max(items));
}

}  // namespace

ScaledRegression::ScaledRegression(const LoadedRegression& given, const ResolvedOptions& options,
                                   bool by_column)
    : given_(given),
      options_(options),
      space_(given.columns),
      design_(given.rows, space_, *given.matrix) {
  const double b_norm = given.rows.norm(given.b);
  units_.factor =
      options.given.normalize || options.given.step_rule ? 1 : unit_near(b_norm, space_);
  units_.b_norm = given.b_norm / units_.factor;
  Vector scaled_b = given.rows.allocate();
  given.rows.assign(scaled_b, {{1 / units_.factor, given.b}});

  std::vector<double> damping;
  std::vector<double> norms;
  for (Index j = 0; j < space_.size(); ++j) {
    damping.push_back(given.damping(j));
    norms.push_back(given.damped_norm(j));
  }
  const double common = keeps_units(options) ? 1 : unit_near(largest_item(space_, norms), space_);
  std::vector<double> gradient_scale;
  for (Index j = 0; j < space_.size(); ++j) {
    scale_.push_back(space_.rounded(
        by_column && std::isnormal(space_.rounded(norms[j])) ? 1 / norms[j] : 1 / common));
    damping[j] *= scale_[j];
    norms[j] *= scale_[j];
    gradient_scale.push_back(units_.factor / scale_[j]);
  }
  damping.resize(given.ridge > 0 ? damping.size() : 0);
  design_.set_diagonals(scale_, damping);
  design_.set_means(given.means, given.centring.anchor);
  problem_ = std::make_unique<ScaledProblem>(design_, scaled_b);
  test_ = std::make_shared<OptimalityTest>(
      space_, options, ProblemSizes{norms, b_norm / units_.factor, given.precision},
      space_.make(gradient_scale), given.has_penalty());
}

Vector ScaledRegression::variables(std::vector<double> x) const {
  x = given_.centring.to_centred(std::move(x));
  std::ranges::transform(x, scale_, x.begin(),
                         [&](double item, double scale) { return item / units_.factor / scale; });
  return space_.make(x);
}

/// Returns x, given y multiplied by the units' factor.
std::vector<double> ScaledRegression::unscaled(std::vector<double> y) const {
  std::ranges::transform(y, scale_, y.begin(),
                         [&](double item, double scale) { return space_.rounded(item * scale); });
  if (given_.centring.is_used()) {
    y = given_.centring.to_callers(std::move(y));
    if (const std::optional<Index> place = place_of(space_, given_.centring.anchor)) {
      y[*place] = space_.rounded(y[*place]);
    }
  }
  return y;
}

std::unique_ptr<Proximal> ScaledRegression::make_penalty() const {
  std::vector<double> weights(space_.size());
  Bounds bounds{std::vector<Bound>(space_.size())};
  for (Index j = 0; j < space_.size(); ++j) {
    weights[j] = given_.is_penalised(j) ? given_.l1 * scale_[j] / units_.factor : 0;
    bounds.items[j] = given_.is_penalised(j) && given_.nonnegative ? Bound{.lower = 0} : Bound{};
  }
  return std::make_unique<L1AndBounds>(space_, weights, bounds);
}

Result ScaledRegression::solve(std::vector<double>& x, const LsmrControl& control) {
  ResolvedOptions options = options_;
  options.preconditioner = Preconditioner::none;
  if (options_.given.callback) {
    options.given.callback = [this](const Progress& progress) {
      if (given_.centring.partition) {
        // Undoing the centring is collective, and only some ranks' callbacks may ask for x.
        const std::vector<double> own = unscaled(progress.x());
        return options_.given.callback({progress, [&] { return std::vector(own); }});
      }
      return options_.given.callback({progress, [&] { return unscaled(progress.x()); }});
    };
  }
  Point point(space_);
  point.x = norm_over_ranks(space_, x) == 0 ? space_.make(x) : variables(x);
  HessianPreconditioner identity;
  const auto penalty = given_.has_penalty() ? make_penalty() : nullptr;
  // Without a penalty, values along a line come from the curvature and not from residuals.
  const auto incremental = penalty ? std::make_unique<IncrementalProblem>(*problem_) : nullptr;
  Problem& objective = incremental ? static_cast<Problem&>(*incremental) : *problem_;
  bool has_given_way = false;
  LsmrControl watched = control;
  if (control.gives_way) {
    watched.gives_way = [&](Index iterations, double shortfall) {
      return has_given_way = control.gives_way(iterations, shortfall);
    };
  }
  Result result =
      options.method == Method::lsmr
          ? run_lsmr(*problem_, *test_, options, point, units_, watched)
          : descend({objective, identity, penalty.get(), {}, test_}, options, point.x, units_);
  std::vector<double> answer = unscaled(units_.callers(space_.read(point.x)));
  if (std::isfinite(norm_over_ranks(space_, answer))) {
    x = std::move(answer);
  } else {
    out_of_range().put_into(result);
  }
  if (has_given_way) {
    // The run that takes over starts by evaluating x.
    return result;
  }
  // LSMR's last check serves, unless x has been rounded since.
  if (options.method != Method::lsmr ||
      on_any_rank(space_, space_.read(variables(x)) != space_.read(point.x))) {
    evaluate(x, point);
  }
  measure(x, point, result);
  return result;
}

void ScaledRegression::evaluate(const std::vector<double>& x, Point& point) {
  point.x = variables(x);
  problem_->evaluate(point);
}

std::vector<double> ScaledRegression::with_penalty(const std::vector<double>& x,
                                                   std::vector<double> gradient) const {
  for (Index j = 0; j < space_.size(); ++j) {
    if (given_.is_penalised(j)) {
      const bool at_bound = given_.nonnegative && x[j] == 0;
      const double left =
          at_bound ? 0 : std::max(gradient[j] + (x[j] > 0 ? given_.l1 : -given_.l1), 0.0);
      gradient[j] = left + std::min(gradient[j] + (x[j] < 0 ? -given_.l1 : given_.l1), 0.0);
    }
  }
  return gradient;
}

void ScaledRegression::measure(const std::vector<double>& x, const Point& point, Result& result) {
  const double residual = given_.rows.norm(problem_->residual().rows);
  result.residual_norm = residual * units_.factor;
  result.relative_residual = units_.b_norm > 0 ? residual / units_.b_norm : 0;
  double share = is_first_rank(space_) ? point.value * units_.factor * units_.factor : 0;
  std::vector<double> gradient = space_.read(point.gradient);
  for (Index j = 0; j < space_.size(); ++j) {
    gradient[j] *= units_.factor / scale_[j];
    share += given_.is_penalised(j) ? given_.l1 * std::abs(x[j]) : 0;
  }
  result.objective = space_.total_of(share);
  note_symptoms(given_.centring.to_centred(x), with_penalty(x, gradient), residual);
  const Centring& centring = given_.centring;
  const double of_anchor = centring.is_used() ? item_at(space_, gradient, centring.anchor) : 0;
  for (std::size_t j = 0; j < centring.shifts.size(); ++j) {
    gradient[j] += centring.shifts[j] / centring.anchor_value * of_anchor;
  }
  result.gradient_norm = norm_over_ranks(space_, with_penalty(x, std::move(gradient)));
}

void ScaledRegression::measure(const std::vector<double>& x, Result& result) {
  Point point(space_);
  evaluate(x, point);
  measure(x, point, result);
}

void ScaledRegression::note_symptoms(std::vector<double> x, std::vector<double> gradient,
                                     double residual) {
  const double length = norm_over_ranks(space_, x);
  for (Index j = 0; j < space_.size(); ++j) {
    const double norm = given_.damped_norm(j);
    // The anchor's gradient shows only how its item was rounded.
    const bool is_anchor = space_.first_item() + j == given_.centring.anchor;
    gradient[j] = norm > 0 && !is_anchor ? gradient[j] / norm / norm : 0;
    x[j] = std::abs(x[j]) * norm / units_.factor;
  }
  const double b_norm = test_->b_norm();
  const double fitted = std::sqrt(std::max(0.0, b_norm * b_norm - residual * residual));
  const double size = norm_over_ranks(space_, x);
  symptoms_ = {b_norm > 0 ? residual / b_norm : 0, fitted / size, b_norm > 0 ? size / b_norm : 0,
               norm_over_ranks(space_, gradient) / length};
  std::erase_if(x, [](double term) { return !(term > 0); });
  const double largest = largest_item(space_, x);
  for (double& term : x) {
    term /= largest;
  }
  symptoms_.relative_terms = std::move(x);
}

void ScaledRegression::judge(const std::vector<double>& x, Result& result) {
  Point point(space_);
  evaluate(x, point);
  measure(x, point, result);
  const double norm = given_.has_penalty() ? make_penalty()->projected_gradient_norm(point, 1)
                                           : space_.norm(point.gradient);
  const ConvergenceMeasure reached = test_->convergence_measure(point, norm);
  const TerminationContext facts{options_, result.iterations, reached.measure, reached.tolerance,
                                 space_.is_single()};
  if (!std::isfinite(norm)) {
    out_of_range().put_into(result);
  } else if (test_->is_met(point, norm) || test_->is_rounding_of_exact(point, norm)) {
    converged(facts).put_into(result);
  } else {
    stagnated(facts).put_into(result);
  }
}

}  // namespace thalweg::detail
