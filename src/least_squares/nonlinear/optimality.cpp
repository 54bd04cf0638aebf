#include "least_squares/nonlinear/optimality.hpp"

#include <algorithm>

#include "least_squares/nonlinear/residual_differences.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

void FitPoint::move_to(ResidualSource& source, Parameters place) {
  linear.reset();
  norm = source.evaluate(place, r);
  x = std::move(place);
  if (std::isfinite(norm)) {
    linear = source.linearize(x, r);
  }
}

void FitPoint::linearize_again(ResidualSource& source) {
  linear = source.linearize(x, r);
  if (!linear) {
    throw InvalidInput("the Jacobian was finite at a point once, and not when asked again");
  }
}

FitTest::FitTest(ResidualSource& source, const ResolvedOptions& options, const FitPoint& start)
    : source_(source), options_(options), start_norm_(start.norm), largest_(start.x.size()) {}

Parameters FitTest::of_free(Parameters scale, const FitPoint& point) const {
  const Parameters& gradient = point.linear->gradient();
  const Bounds& bounds = source_.bounds();
  for (Index j = 0; j < std::ssize(scale); ++j) {
    scale[j] = bounds[j].is_active(point.x[j], gradient[j]) ? 0 : scale[j];
  }
  return scale;
}

std::vector<ParameterAtEnd> FitTest::parameters_of(const FitPoint& point) const {
  const double error = rounding(point);
  std::vector<ParameterAtEnd> all;
  all.reserve(point.x.size());
  for (Index j = 0; j < std::ssize(point.x); ++j) {
    all.push_back({point.x[j], source_.bounds()[j], point.linear->norms()[j],
                   point.linear->gradient()[j], point.norm, error});
  }
  return all;
}

double FitTest::removable(const FitPoint& point) const {
  return point.linear->removable(of_free(point.linear->norms(), point));
}

double FitTest::gradient_norm(const FitPoint& point) const {
  return norm_of(of_free(point.linear->gradient(), point));
}

ConvergenceMeasure FitTest::convergence_measure(const FitPoint& point) const {
  if (!point.linear) {
    return {std::nan(""), options_.rtol};
  }
  const double measure = point.norm > 0 ? removable(point) / point.norm : 0;
  return {measure,
          gradient_norm(point) <= options_.atol ? std::max(measure, options_.rtol) : options_.rtol};
}

/// Estimates the size of the terms that the residual is made of.
double FitTest::size_of(const FitPoint& point) const {
  Parameters terms(point.x.size());
  std::ranges::transform(point.x, point.linear->norms(), terms.begin(), std::multiplies());
  return point.norm + norm_of(terms);
}

/// Noise that was measured at a far worse point says nothing of this one.
bool FitTest::has_measured_near(const FitPoint& point) const {
  constexpr double most_progress = 4;
  return most_progress * point.norm >= norm_at_noise_;
}

bool FitTest::is_noisy(const FitPoint& point) const {
  return noise_ > 0 && has_measured_near(point);
}

double FitTest::rounding(const FitPoint& point) const {
  return is_noisy(point) ? noise_ : source_.rows().epsilon() * size_of(point);
}

void FitTest::measure_noise(const FitPoint& point) {
  if (has_measured_near(point)) {
    return;
  }
  constexpr double clearly_more = 4;
  const double assumed = rounding(point);
  const double found = LineDifferences(source_).noise(point.x, point.r, size_of(point));
  noise_ = found > clearly_more * assumed ? found : 0;
  norm_at_noise_ = point.norm;
}

bool FitTest::meets_given_tolerance(const FitPoint& point, double removable) const {
  return !options_.strict && (removable <= options_.rtol * point.norm ||
                              (options_.atol > 0 && gradient_norm(point) <= options_.atol));
}

bool FitTest::is_met(const FitPoint& point, double removable) {
  std::ranges::transform(largest_, point.x, largest_.begin(),
                         [](double most, double item) { return std::max(most, std::abs(item)); });
  if (is_near_root_at_zero(point) || meets_given_tolerance(point, removable)) {
    return true;
  }
  if (!options_.strict) {
    return point.norm <= rounding(point);
  }
  // A perfect fit leaves rounding alone, all of which may seem removable.
  return removable <= std::max(options_.rtol, source_.precision()) * point.norm ||
         removable <= rounding(point);
}

/// Near a root at which parameters are 0, the rounding shrinks with them, and no relative test is
/// ever met. But they may also be on their way to tiny values, so F is tried with them at 0.
bool FitTest::is_near_root_at_zero(const FitPoint& point) {
  const double epsilon = source_.rows().epsilon();
  if (point.norm > epsilon * start_norm_) {
    return false;
  }
  Parameters x = point.x;
  for (Index j = 0; j < std::ssize(x); ++j) {
    if (std::abs(x[j]) <= std::sqrt(epsilon) * largest_[j] && source_.bounds()[j].project(0) == 0) {
      x[j] = 0;
    }
  }
  if (x == point.x) {
    return false;
  }
  // After one failure it is tried again only for another set of parameters.
  const auto is_zero = [](double item) { return item == 0; };
  if (zeroed_.norm == 0 ? x != zeroed_.x
                        : !std::ranges::equal(x, zeroed_.x, {}, is_zero, is_zero)) {
    Vector r = source_.rows().allocate();
    zeroed_ = {x, source_.sample(x, r)};
  }
  return zeroed_.norm == 0;
}

std::optional<Parameters> FitTest::unsettled_step(const FitPoint& point, double removable) const {
  if (removable == 0 || zeroed_.norm == 0 || meets_given_tolerance(point, removable)) {
    return std::nullopt;
  }
  const double tolerance = std::max(options_.rtol, source_.precision());
  Parameters step = point.linear->thorough_step(of_free(point.linear->norms(), point), point.x,
                                                std::sqrt(tolerance));
  const std::vector<ParameterAtEnd> parameters = parameters_of(point);
  for (std::size_t j = 0; j < step.size(); ++j) {
    if (!parameters[j].is_settled(step[j], tolerance)) {
      return step;
    }
  }
  return std::nullopt;
}

bool FitTest::is_vanishing(const FitPoint& point, Index j) const {
  return std::abs(point.x[j]) <= std::pow(source_.rows().epsilon(), 0.25) * largest_[j];
}

double FitTest::rise_along(const FitPoint& point, const Parameters& direction, double step,
                           Vector& r) const {
  Parameters x = point.x;
  for (Index j = 0; j < std::ssize(x); ++j) {
    x[j] = source_.columns().rounded(x[j] + step * direction[j]);
    if (source_.bounds()[j].project(x[j]) != x[j]) {
      return std::nan("");
    }
  }
  return source_.sample(x, r) - point.norm;
}

std::optional<FitTest::Rise> FitTest::symmetric_rise(const FitPoint& point,
                                                     const Parameters& direction,
                                                     double step) const {
  constexpr int most_tries = 12;
  constexpr double longest_stride = 1e4;
  const double noise = 64 * rounding(point);
  Vector r = source_.rows().allocate();
  // The step is sought at which the norm rises by a quarter of its digits above the noise. Then
  // neither noise nor the third derivative bends the parabola, whatever the parameters' units are.
  const double wanted = std::max(std::pow(noise, 0.75) * std::pow(point.norm, 0.25), 4 * noise);
  double too_short = 0;
  double too_long = std::numeric_limits<double>::infinity();
  for (int tries = 0; tries < most_tries; ++tries) {
    const double left = rise_along(point, direction, -step, r);
    const double right = rise_along(point, direction, step, r);
    if (left < -noise || right < -noise) {
      break;
    }
    const double mean = std::max((left + right) / 2, 0.0);
    const double factor = std::isnan(mean) ? 0 : std::sqrt(wanted / mean);
    if (factor >= 0.25 && factor <= 1.5) {
      const bool is_symmetric = std::min(left, right) > noise &&
                                (left - right) / (left + right) * (left - right) / 8 <= noise;
      return is_symmetric ? std::optional(Rise{step, right}) : std::nullopt;
    }
    (factor > 1 ? too_short : too_long) = step;
    step *= std::clamp(factor, 1 / longest_stride, longest_stride);
    if (step <= 1.1 * too_short || 1.1 * step >= too_long) {
      step = std::sqrt(too_short) * std::sqrt(too_long);
    }
  }
  return std::nullopt;
}

bool FitTest::is_least_along(const FitPoint& point, Index j) const {
  Parameters direction(point.x.size());
  direction[j] = point.x[j] != 0 ? point.x[j] : 1;
  return symmetric_rise(point, direction, std::pow(source_.rows().epsilon(), 0.25)).has_value();
}

Parameters FitTest::of_orthogonal(const FitPoint& point) const {
  // The norm of the residual cannot show a gain of less than its rounding, and a step along a
  // column gains the square of its cosine.
  const double error = rounding(point);
  const double allowed =
      std::sqrt(source_.precision()) * point.norm +
      (is_noisy(point) ? error + std::sqrt(error) * std::sqrt(point.norm) : 256 * error);
  Parameters norms = of_free(point.linear->norms(), point);
  for (std::size_t j = 0; j < norms.size(); ++j) {
    norms[j] = std::abs(point.linear->gradient()[j]) <= allowed * norms[j] ? norms[j] : 0;
  }
  return norms;
}

/// At a minimum where J is singular, only the parts of r along single columns vanish. If a whole
/// column does, the values must show the minimum.
bool FitTest::is_rounding(const FitPoint& point) const {
  constexpr int most_probed = 20;
  const Parameters free = of_free(point.linear->norms(), point);
  const Parameters orthogonal = of_orthogonal(point);
  int probed = 0;
  for (Index j = 0; j < std::ssize(free) && options_.strict; ++j) {
    if (orthogonal[j] != free[j] && (++probed > most_probed || !is_least_along(point, j))) {
      return false;
    }
  }
  return options_.strict;
}

bool FitTest::is_nearly_singular(const FitPoint& point) const {
  // Bates and Watts (1981) call a fit converged at this relative offset.
  constexpr double relative_offset = 1e-3;
  const double error = rounding(point);
  // The direction of a column that vanishes at the minimum means nothing.
  Parameters norms = of_free(point.linear->norms(), point);
  const Parameters orthogonal = of_orthogonal(point);
  for (std::size_t j = 0; j < norms.size(); ++j) {
    const bool has_vanished = norms[j] * std::abs(point.x[j]) <= relative_offset * point.norm;
    norms[j] = has_vanished ? orthogonal[j] : norms[j];
  }
  if (point.linear->removable(norms) <=
      std::max({relative_offset * point.norm, std::sqrt(error) * std::sqrt(point.norm), error})) {
    return false;
  }
  // Along the Gauss-Newton step, the norm rises as a square from a true minimum. From the floor of
  // a curved valley it rises as a fourth power. Doubling the step tells the two apart.
  constexpr double between_powers = 6;
  const Parameters direction = point.linear->step(norms, 0, relative_offset);
  const auto rise = symmetric_rise(point, direction, std::sqrt(source_.rows().epsilon()));
  Vector r = source_.rows().allocate();
  const bool is_square =
      rise && rise_along(point, direction, 2 * rise->step, r) <= between_powers * rise->height;
  return !is_square;
}

}  // namespace thalweg::detail
