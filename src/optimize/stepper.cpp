#include "optimize/stepper.hpp"

#include <cmath>

namespace thalweg::detail {
namespace {

/// Makes the direction that the table of methods names.
std::shared_ptr<Direction> direction_for(const Parts& parts, const ResolvedOptions& options) {
  std::shared_ptr<Direction> direction = parts.direction;
  for_each_row<method_table.size()>([&]<std::size_t Row>() {
    constexpr Method name = method_table[Row].direction.value_or(Method::custom);
    if constexpr (name != Method::custom) {
      if (options.method == method_table[Row].method) {
        direction = make_direction<name>(
            {parts.problem, parts.preconditioner, options, parts.proximal != nullptr});
      }
    }
  });
  return direction;
}

std::unique_ptr<Line> make_line(const Parts& parts, const ResolvedOptions& options) {
  if (options.method == Method::stochastic) {
    return make_stochastic_pass(parts.problem, parts.preconditioner, parts.proximal, options);
  }
  if (parts.problem.is_quadratic() && parts.proximal == nullptr) {
    return make_parabola(parts.problem);
  }
  return make_sampled_line(parts.problem, parts.preconditioner, parts.proximal);
}

}  // namespace

Stepper::Stepper(const Parts& parts, const ResolvedOptions& options, const FixedStep& fixed)
    : parts_(parts),
      options_(options),
      space_(parts.problem.space()),
      direction_(direction_for(parts, options)),
      line_(make_line(parts, options)),
      chooser_(options, fixed, space_.epsilon()),
      d_(space_.allocate()),
      difference_(space_.allocate()) {}

Attempt Stepper::step(const Point& current, Point& next, Index number) {
  constexpr int most_attempts = 4;
  for (int count = 1;; ++count) {
    const Attempt result = attempt(current, next, number);
    if (result.outcome == Attempt::moved) {
      direction_->moved(current, next, result.move);
      return result;
    }
    if (result.outcome == Attempt::negative_curvature || count == most_attempts) {
      return result;
    }
    // The direction's memory is dropped first, since it is the least costly to lose.
    if (!direction_->forget()) {
      const bool noisier = line_->suspect_noise();
      const bool rescaled = chooser_.forget() && !is_fixed(options_.step);
      if (!rescaled && !noisier) {
        return result;
      }
    }
  }
}

Attempt Stepper::attempt(const Point& current, Point& next, Index number) {
  const Point* const ahead = direction_->origin(next, current);
  const Length length = aim(ahead != nullptr ? *ahead : current, next);
  if (const auto trouble = check_direction()) {
    return *trouble;
  }
  const std::optional<Probe> chosen = chooser_.choose(*line_, length, number);
  if (!chosen) {
    return {chooser_.takes_any_step() ? Attempt::non_finite : Attempt::stuck};
  }
  line_->arrive(chosen->step);
  // Momentum that raises f is dropped, which makes it as safe as the plain step.
  if (ahead != nullptr && next.total() > current.total() + noise(current.total())) {
    return {Attempt::stuck};
  }
  const Move move = measure(current, next);
  if (!std::isfinite(move.length)) {
    return {Attempt::non_finite};
  }
  return {move.length > 0 ? Attempt::moved : Attempt::stuck, chosen->step, move};
}

Length Stepper::aim(const Point& from, Point& next) {
  parts_.preconditioner.move_to(from);
  const Length length = direction_->aim(from, d_);
  line_->aim(from, d_, next);
  if (std::isnormal(line_->slope()) || is_fixed(options_.step) || parts_.proximal != nullptr) {
    return length;
  }
  // The slope may have overflowed or underflowed, and a search can take d at any length.
  const double norm = space_.norm(d_);
  if (!std::isnormal(norm)) {
    return length;
  }
  space_.assign(d_, {{1 / norm, d_}});
  line_->aim(from, d_, next);
  chooser_.forget();
  return Length::arbitrary;
}

std::optional<Attempt> Stepper::check_direction() const {
  const double slope = line_->slope();
  const std::optional<double> curvature = line_->curvature();
  if (!std::isfinite(slope) || !std::isfinite(curvature.value_or(0))) {
    return Attempt{Attempt::non_finite};
  }
  // A penalty can move x where the gradient is zero.
  if (slope >= 0 && parts_.proximal == nullptr) {
    const bool is_callers =
        options_.method == Method::custom || options_.preconditioner == Preconditioner::custom;
    const bool underflowed =
        slope == 0 && !std::isnormal(std::pow(space_.norm(line_->from().gradient), 2));
    return Attempt{is_callers && !underflowed ? Attempt::uphill : Attempt::stuck, slope};
  }
  if (curvature && *curvature <= 0) {
    const bool underflowed = *curvature == 0 && space_.norm(d_) < std::pow(space_.epsilon(), 2);
    return Attempt{underflowed ? Attempt::stuck : Attempt::negative_curvature, *curvature};
  }
  return std::nullopt;
}

Move Stepper::measure(const Point& from, const Point& to) {
  const MoveSums sums = space_.compare(from.x, from.gradient, to.x, to.gradient);
  Move move{std::sqrt(sums.s_s), std::sqrt(sums.x_x), sums.s_y, sums.s_g};
  if (!std::isnormal(sums.s_s) || !std::isnormal(sums.x_x)) {
    space_.assign(difference_, {{1, to.x}, {-1, from.x}});
    move.length = space_.norm(difference_);
    move.x_norm = space_.norm(from.x);
  }
  return move;
}

}  // namespace thalweg::detail
