#include "least_squares/linear/scaled_regression.hpp"

#include "base/power_of_two.hpp"

#include <algorithm>
#include <cmath>

#include "least_squares/linear/restarted_lsmr.hpp"

namespace thalweg::detail {
namespace {

/// A power of two near this size, so that scaling by it is exact.
double unit_near(double size, const Space& space) {
  const double unit = space.is_single() ? power_of_two_near<float>(size) : power_of_two_near(size);
  return size > 0 ? unit : 1;
}

}  // namespace

ScaledRegression::ScaledRegression(const LoadedRegression& given, const ResolvedOptions& options,
                                   const Vector& b, bool by_column)
    : given_(given),
      options_(options),
      space_(given.columns),
      design_(given.rows, space_, given.matrix) {
  const double b_norm = given.rows.norm(b);
  units_.factor =
      options.given.normalize || options.given.step_rule ? 1 : unit_near(b_norm, space_);
  units_.b_norm = b_norm / units_.factor;
  Vector scaled_b = given.rows.allocate();
  given.rows.assign(scaled_b, {{1 / units_.factor, b}});

  std::vector<double> damping;
  std::vector<double> norms;
  for (Index j = 0; j < space_.size(); ++j) {
    damping.push_back(given.is_penalised(j) ? std::sqrt(given.ridge) : 0);
    norms.push_back(std::hypot(given.norms[j], damping[j]));
  }
  const bool keeps_units =
      step_has_units(options) || options.xtol.any() || options.given.spectrum || norms.empty();
  const double common = keeps_units ? 1 : unit_near(std::ranges::max(norms), space_);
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
  problem_ = std::make_unique<ScaledProblem>(design_, scaled_b);
  test_ = std::make_shared<OptimalityTest>(space_, options, norms, units_.b_norm,
                                           given.has_penalty(), space_.make(gradient_scale));
}

Vector ScaledRegression::variables(std::vector<double> x) const {
  std::ranges::transform(x, scale_, x.begin(),
                         [&](double item, double scale) { return item / units_.factor / scale; });
  return space_.make(x);
}

/// Returns x, given y multiplied by the units' factor.
std::vector<double> ScaledRegression::unscaled(std::vector<double> y) const {
  std::ranges::transform(y, scale_, y.begin(),
                         [&](double item, double scale) { return space_.rounded(item * scale); });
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

Result ScaledRegression::solve(std::vector<double>& x) {
  ResolvedOptions options = options_;
  options.preconditioner = Preconditioner::none;
  if (options_.given.callback) {
    options.given.callback = [this](const Progress& progress) {
      return options_.given.callback({progress, [&] { return unscaled(progress.x()); }});
    };
  }
  Point point(space_);
  point.x = variables(x);
  HessianPreconditioner identity;
  const auto penalty = given_.has_penalty() ? make_penalty() : nullptr;
  Result result =
      options.method == Method::lsmr
          ? run_lsmr(*problem_, *test_, options, point, units_)
          : descend({*problem_, identity, penalty.get(), {}, test_}, options, point.x, units_);
  std::vector<double> answer = unscaled(units_.callers(space_.read(point.x)));
  if (std::isfinite(norm_of(answer))) {
    x = std::move(answer);
  } else {
    out_of_range().put_into(result);
  }
  // LSMR's last check serves, unless x has been rounded since.
  if (options.method != Method::lsmr || space_.read(variables(x)) != space_.read(point.x)) {
    evaluate(x, point);
  }
  measure(x, point, result);
  return result;
}

void ScaledRegression::evaluate(const std::vector<double>& x, Point& point) {
  point.x = variables(x);
  problem_->evaluate(point);
}

void ScaledRegression::measure(const std::vector<double>& x, const Point& point, Result& result) {
  const double residual = given_.rows.norm(problem_->residual().rows);
  result.residual_norm = residual * units_.factor;
  result.relative_residual = units_.b_norm > 0 ? residual / units_.b_norm : 0;
  result.objective = point.value * units_.factor * units_.factor;
  std::vector<double> gradient = space_.read(point.gradient);
  for (Index j = 0; j < space_.size(); ++j) {
    gradient[j] *= units_.factor / scale_[j];
    if (given_.is_penalised(j)) {
      result.objective += given_.l1 * std::abs(x[j]);
      const bool at_bound = given_.nonnegative && x[j] == 0;
      const double left =
          at_bound ? 0 : std::max(gradient[j] + (x[j] > 0 ? given_.l1 : -given_.l1), 0.0);
      gradient[j] = left + std::min(gradient[j] + (x[j] < 0 ? -given_.l1 : given_.l1), 0.0);
    }
  }
  result.gradient_norm = norm_of(gradient);
}

void ScaledRegression::judge(const std::vector<double>& x, Result& result) {
  Point point(space_);
  evaluate(x, point);
  measure(x, point, result);
  const double norm = space_.norm(point.gradient);
  const ConvergenceMeasure reached = test_->convergence_measure(point, norm);
  const TerminationContext facts{options_, result.iterations, reached.measure, reached.tolerance,
                                 space_.is_single()};
  if (!std::isfinite(norm)) {
    out_of_range().put_into(result);
  } else if (test_->is_met(point, norm) || test_->is_rounding(point, norm, point)) {
    converged(facts).put_into(result);
  } else {
    stagnated(facts).put_into(result);
  }
}

}  // namespace thalweg::detail
