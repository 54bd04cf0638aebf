// The sum of squares cannot judge these steps, since it sees only the heavy rows. They are damped
// by the natural monotonicity test instead: the step that the same Jacobian gives from the new
// point must be shorter (Deuflhard, 2004).
#include "least_squares/nonlinear/stiff_newton.hpp"

#include <algorithm>
#include <numeric>

#include "common/fit_criteria.hpp"
#include "control/monitor.hpp"
#include "least_squares/nonlinear/equilibrated_rows.hpp"
#include "least_squares/nonlinear/fit_messages.hpp"

namespace thalweg::detail {
namespace {

/// A step or a residual of up to this many times its estimated error may be rounding alone.
constexpr double rounding_margin = 4;

class StiffNewton {
public:
  StiffNewton(ResidualSource& source, const ResolvedOptions& options, const Parameters& x)
      : source_(source), options_(options), rows_(source, x), monitor_(options, end_.result) {
    end_.x = x;
  }

  StiffEnd run(const Parameters& guess) && {
    if (!move_to(end_.x, rows_.residuals_at(end_.x))) {
      end_.result.status = Status::non_finite;
      return std::move(end_);
    }
    monitor_.record(state(0));
    iterate().put_into(end_.result);
    put_measures(state(0), end_.result);
    if (end_.result.converged()) {
      add_certainty(guess);
    }
    return std::move(end_);
  }

private:
  Termination iterate() {
    constexpr double least_progress = 0.9;
    double last_length = std::numeric_limits<double>::infinity();
    while (true) {
      const double length = length_of(step_);
      if (length == 0 || (is_slight() && length > least_progress * last_length)) {
        return at_rest();
      }
      if (const StoppingTest fired = monitor_.check_limits(); fired != StoppingTest::none) {
        return stopped_by(fired, facts());
      }
      if (!take_step()) {
        return is_slight() ? at_rest() : stagnated(facts());
      }
      last_length = length;
    }
  }

  Termination at_rest() const {
    const bool has_idle_column = std::ranges::count(jacobian_.norms, 0) > 0;
    if (!qr_.is_regular() || has_idle_column) {
      return stagnated(facts());
    }
    return {Status::converged,
            "a Gauss-Newton step changes no parameter by more than the rounding of its rows does"};
  }

  /// Returns the length of a step in the scale of the columns, less what rounding explains.
  double length_of(Parameters step) const {
    for (std::size_t j = 0; j < step.size(); ++j) {
      step[j] = jacobian_.norms[j] *
                std::max(std::abs(step[j]) - rounding_margin * errors_.rounding[j], 0.0);
    }
    return norm_of(step);
  }

  /// Whether the step is so short that noise in F may explain why it does not shrink. The rows have
  /// a size of about 1, so a parameter near 0 is judged by its effect on them.
  bool is_slight() const {
    constexpr double slight = 1e-5;
    for (std::size_t j = 0; j < step_.size(); ++j) {
      const double beyond = std::abs(step_[j]) - rounding_margin * errors_.rounding[j];
      const bool is_short =
          beyond <= slight * std::abs(end_.x[j]) || beyond * jacobian_.norms[j] <= slight;
      if (!is_short) {
        return false;
      }
    }
    return true;
  }

  bool take_step() {
    const double least_share = is_slight() ? share_ / 2 : 1e-4;
    const double length = length_of(step_);
    const Parameters old_step = step_;
    for (double share = std::min(share_, share_within_bounds());; share /= 2) {
      const Parameters x = place_at(share);
      std::vector<double> r = rows_.residuals_at(x);
      const bool is_nearer = !r.empty() && length_of(RowwiseQr(jacobian_, r, scale_).step()) <=
                                               (1 - share / 4) * length;
      if (is_nearer && move_to(x, std::move(r))) {
        choose_share(old_step, share);
        monitor_.record_iteration(state(share), [this] { return end_.x; });
        return true;
      }
      if (share < least_share) {
        return false;
      }
    }
  }

  /// Large residuals make Gauss-Newton overshoot, which the monotonicity test cannot see. The next
  /// share is the one that would have been right for the last step, by the secant rule.
  void choose_share(const Parameters& old_step, double old_share) {
    double square = 0;
    double fall = 0;
    for (std::size_t j = 0; j < step_.size(); ++j) {
      const double old_effect = jacobian_.norms[j] * old_step[j];
      square += old_effect * old_effect;
      fall += old_effect * (old_effect - jacobian_.norms[j] * step_[j]);
    }
    share_ = fall > old_share * square ? old_share * square / fall : 1;
  }

  /// Returns the share of the step that takes parameter j to a bound.
  double share_to_bound(Index j) const {
    const Bound bound = source_.bounds()[j];
    return step_[j] != 0 ? ((step_[j] > 0 ? bound.upper : bound.lower) - end_.x[j]) / step_[j]
                         : std::numeric_limits<double>::infinity();
  }

  double share_within_bounds() const {
    double share = 1;
    for (Index j = 0; j < std::ssize(step_); ++j) {
      share = std::min(share, share_to_bound(j));
    }
    return share;
  }

  Parameters place_at(double share) const {
    Parameters x = end_.x;
    for (Index j = 0; j < std::ssize(x); ++j) {
      // One that reaches its bound is sent past it, so that it lands exactly.
      const double own = share >= share_to_bound(j) ? 2 * share : share;
      x[j] = source_.columns().rounded(source_.bounds()[j].project(x[j] + own * step_[j]));
    }
    return x;
  }

  /// Returns false, and stays, unless the residuals and the Jacobian are finite at x.
  bool move_to(const Parameters& x, std::vector<double> r) {
    auto jacobian = r.empty() ? std::nullopt : rows_.jacobian_at(x, r);
    if (!jacobian) {
      return false;
    }
    end_.x = x;
    r_ = std::move(r);
    jacobian_ = std::move(*jacobian);
    find_step();
    errors_ = qr_.errors();
    return true;
  }

  /// The rounding of the heavy rows hides the gradient's signs. So each parameter on a bound is
  /// set free in turn, and is held again if the step takes it outwards.
  void find_step() {
    std::vector<Index> bounded;
    scale_ = jacobian_.norms;
    for (Index j = 0; j < std::ssize(scale_); ++j) {
      const Bound bound = source_.bounds()[j];
      if (end_.x[j] <= bound.lower || end_.x[j] >= bound.upper) {
        bounded.push_back(j);
        scale_[j] = 0;
      }
    }
    const auto solve = [this] {
      qr_ = RowwiseQr(jacobian_, r_, scale_);
      step_ = qr_.step();
    };
    solve();
    for (const Index freed : bounded) {
      scale_[freed] = jacobian_.norms[freed];
      for (bool has_held = true; has_held;) {
        solve();
        has_held = false;
        for (const Index j : bounded) {
          if (share_to_bound(j) <= 0) {
            scale_[j] = 0;
            has_held = true;
          }
        }
      }
    }
  }

  void add_certainty(const Parameters& guess) {
    std::vector<double> roundings(r_.size());
    std::vector<double> clear(r_.size());
    for (std::size_t i = 0; i < r_.size(); ++i) {
      roundings[i] = jacobian_.weights[i] * jacobian_.roundings[i];
      clear[i] = std::max(
          jacobian_.weights[i] * std::abs(r_[i]) - ParameterAtEnd::noise_margin * roundings[i],
          0.0);
    }
    end_.rounding = norm_of(roundings);
    end_.clear_norm = norm_of(clear);

    Result& result = end_.result;
    for (Index j = 0; j < std::ssize(step_) && result.warning.empty(); ++j) {
      if (is_blurred(j, guess[j])) {
        result.warning = blurred_warning(source_, j);
      }
    }
    // As elsewhere, the standard errors take no account of bounds. The residual of the linear model
    // is free of the heavy rows' rounding.
    const RowwiseQr unbounded(jacobian_, r_, jacobian_.norms);
    result.rank = unbounded.rank();
    if (const Index freedom = std::ssize(r_) - std::ssize(step_);
        freedom > 0 && unbounded.is_regular()) {
      result.standard_errors = unbounded.errors().unit;
      for (double& error : result.standard_errors) {
        error *= qr_.remaining_norm() / std::sqrt(freedom);
      }
    }
  }

  /// A parameter that is 0 but for rounding has no relative error, and is judged by its `guess`.
  bool is_blurred(Index j, double guess) const {
    constexpr double clear = 1000;
    const double size = std::abs(end_.x[j]);
    const bool is_zero = size * jacobian_.norms[j] <= clear * norm_of(jacobian_.roundings);
    const double measure = is_zero ? std::max(size, guess != 0 ? std::abs(guess) : 1) : size;
    return !(rounding_margin * errors_.rounding[j] <= large_error * measure);
  }

  Iteration state(double share) const {
    std::vector<double> weighted(r_.size());
    std::ranges::transform(r_, jacobian_.weights, weighted.begin(), std::multiplies());
    Parameters gradient(scale_.size());
    for (Index j = 0; j < std::ssize(gradient); ++j) {
      for (Index i = 0; i < std::ssize(r_) && scale_[j] > 0; ++i) {
        gradient[j] += jacobian_.weights[i] * jacobian_.matrix(i, j) * weighted[i];
      }
    }
    const double norm = norm_of(weighted);
    return {.residual_norm = norm,
            .objective = norm * norm / 2,
            .gradient_norm = norm_of(gradient),
            .step_size = share};
  }

  TerminationContext facts() const {
    return monitor_.context({length_of(step_), options_.rtol}, source_.rows().is_single());
  }

  ResidualSource& source_;
  const ResolvedOptions& options_;
  EquilibratedRows rows_;
  StiffEnd end_;
  Monitor monitor_;
  /// The equilibrated residuals and their Jacobian at the current point.
  std::vector<double> r_;
  WeightedJacobian jacobian_;
  /// The columns' norms, with 0 for each parameter that is held on a bound.
  Parameters scale_;
  RowwiseQr qr_;
  Parameters step_;
  RowwiseQr::Errors errors_;
  /// The share of the step that is tried first.
  double share_ = 1;
};

}  // namespace

StiffEnd run_stiff_newton(ResidualSource& source, const ResolvedOptions& options,
                          const Parameters& x, const Parameters& guess) {
  return StiffNewton(source, options, x).run(guess);
}

}  // namespace thalweg::detail
