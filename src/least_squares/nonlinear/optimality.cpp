#include "least_squares/nonlinear/optimality.hpp"

#include <algorithm>

namespace thalweg::detail {

FitTest::FitTest(ResidualSource& source, const ResolvedOptions& options, const Bounds& bounds,
                 const FitPoint& start)
    : source_(source),
      options_(options),
      bounds_(bounds),
      start_norm_(start.norm),
      start_x_norm_(norm_of(start.x)) {}

Parameters FitTest::of_free(Parameters scale, const FitPoint& point) const {
  const Parameters& gradient = point.linear->gradient();
  for (std::size_t j = 0; j < scale.size(); ++j) {
    scale[j] = bounds_[j].is_active(point.x[j], gradient[j]) ? 0 : scale[j];
  }
  return scale;
}

double FitTest::removable(const FitPoint& point) const {
  return point.linear->removable(of_free(point.linear->norms(), point));
}

double FitTest::rounding(const FitPoint& point) const {
  Parameters terms(point.x.size());
  std::ranges::transform(point.x, point.linear->norms(), terms.begin(), std::multiplies());
  return source_.rows().epsilon() * (point.norm + norm_of(terms));
}

double FitTest::gradient_norm(const FitPoint& point) const {
  return norm_of(of_free(point.linear->gradient(), point));
}

bool FitTest::is_met(const FitPoint& point, double removable) const {
  if (removable <= options_.rtol * point.norm || gradient_norm(point) <= options_.atol) {
    return true;
  }
  // A perfect fit leaves rounding alone, all of which may seem removable. One at x = 0 has no
  // rounding, and is known by how far x and the residual have both shrunk.
  const double epsilon = source_.rows().epsilon();
  const bool has_vanished = point.norm <= epsilon * start_norm_ &&
                            norm_of(point.x) <= std::sqrt(epsilon) * std::min(1.0, start_x_norm_);
  return (options_.strict ? removable : point.norm) <= rounding(point) || has_vanished;
}

/// Whether parameter j is at a minimum, judged by a parabola through three values of the norm.
bool FitTest::is_least_along(const FitPoint& point, std::size_t j) const {
  const double step = std::pow(source_.rows().epsilon(), 0.25) *
                      std::max(std::abs(point.x[j]), std::min(1.0, start_x_norm_));
  Vector r = source_.rows().allocate();
  const auto rise = [&](double by) {
    Parameters x = point.x;
    x[j] = source_.columns().rounded(x[j] + by);
    return source_.evaluate(x, r) - point.norm;
  };
  const double left = rise(-step);
  const double right = rise(step);
  const double noise = 64 * rounding(point);
  return std::min(left, right) > noise &&
         (left - right) / (left + right) * (left - right) / 8 <= noise;
}

/// At a minimum where J is singular, only the parts of r along single columns vanish. If a whole
/// column does, the values must show the minimum.
bool FitTest::is_rounding(const FitPoint& point) const {
  constexpr int most_probed = 20;
  const double allowed = std::sqrt(source_.precision()) * point.norm + 256 * rounding(point);
  const Parameters norms = of_free(point.linear->norms(), point);
  int probed = 0;
  for (std::size_t j = 0; j < norms.size() && options_.strict; ++j) {
    const bool is_orthogonal =
        norms[j] == 0 || std::abs(point.linear->gradient()[j]) <= allowed * norms[j];
    if (!is_orthogonal && (++probed > most_probed || !is_least_along(point, j))) {
      return false;
    }
  }
  return options_.strict;
}

ConvergenceMeasure FitTest::convergence_measure(const FitPoint& point) const {
  const double measure = point.norm > 0 ? removable(point) / point.norm : 0;
  return {measure,
          gradient_norm(point) <= options_.atol ? std::max(measure, options_.rtol) : options_.rtol};
}

}  // namespace thalweg::detail
