#include "least_squares/linear/scaled_problem.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/accuracy_limits.hpp"

namespace thalweg::detail {
namespace {

double residual_of(const Point& point) { return std::sqrt(std::max(2 * point.value, 0.0)); }

/// 0 / 0 is 0 here.
double ratio(double size, double allowed) { return size == 0 ? 0 : size / allowed; }

}  // namespace

IncrementalProblem::IncrementalProblem(ScaledProblem& exact)
    : Problem(exact.space()),
      exact_(exact),
      base_(space().allocate()),
      base_residual_(exact.design().allocate()),
      step_(space().allocate()) {}

void IncrementalProblem::copy(const Stacked& source, Stacked& target) const {
  exact_.design().rows().copy(source.rows, target.rows);
  if (source.damping.data() != nullptr) {
    space().copy(source.damping, target.damping);
  }
}

void IncrementalProblem::evaluate(Point& point) {
  // The base moves once the step's terms are this many times the residual, and so is their
  // rounding.
  constexpr double longest_step = 8;
  if (has_base_) {
    space().assign(step_, {{1, point.x}, {-1, base_}});
    copy(base_residual_, exact_.residual());
    point.value = exact_.design().sweep(step_, 1, exact_.residual(), point.gradient) / 2;
  } else {
    exact_.evaluate(point);
  }
  if (!std::exchange(has_base_, true) || space().norm(step_) > longest_step * residual_of(point)) {
    space().copy(point.x, base_);
    copy(exact_.residual(), base_residual_);
  }
}

OptimalityTest::OptimalityTest(Space& space, const ResolvedOptions& options,
                               const ProblemSizes& sizes, Vector gradient_scale, bool has_penalty)
    : space_(space),
      options_(options),
      b_norm_(sizes.b_norm),
      precision_(sizes.precision),
      has_penalty_(has_penalty),
      norms_(space.make(sizes.norms)),
      inverse_norms_(space.make(sizes.norms)),
      gradient_scale_(std::move(gradient_scale)),
      scaled_(space.allocate()) {
  space.invert_safely(inverse_norms_);
  // With a penalty, the gradient is measured against the shortest column, which errs on the strict
  // side.
  for (const double norm : sizes.norms) {
    largest_inverse_ = std::max(largest_inverse_, norm > 0 ? 1 / norm : 0);
  }
  largest_inverse_ = space.largest_of(largest_inverse_);
}

double OptimalityTest::scaled_norm(const Vector& scale, const Vector& vector) const {
  space_.multiply(scale, vector, scaled_);
  return space_.norm(scaled_);
}

/// Returns the norm of the residual's components along the normalised columns.
double OptimalityTest::cosines(const Point& point, double norm) const {
  return has_penalty_ ? largest_inverse_ * norm : scaled_norm(inverse_norms_, point.gradient);
}

double OptimalityTest::rounding(const Point& point, double margin) const {
  return std::min(margin * rounding_allowance(precision_, b_norm_, scaled_norm(norms_, point.x)),
                  std::sqrt(precision_) * b_norm_);
}

/// Each column has its own error, and long sums make theirs larger.
double OptimalityTest::margin() const {
  return 64 * std::sqrt(static_cast<double>(space_.whole_size()));
}

OptimalityTest::Shortfall OptimalityTest::shortfall(const Point& point, double norm) const {
  const double residual = residual_of(point);
  const double allowed = options_.rtol * residual + (options_.strict ? rounding(point) : 0);
  double gradient = ratio(cosines(point, norm), allowed);
  if (options_.atol > 0) {
    const double callers = has_penalty_ ? norm * space_.norm(gradient_scale_)
                                        : scaled_norm(gradient_scale_, point.gradient);
    gradient = std::min(gradient, callers / options_.atol);
  }
  // With a penalty, a perfect fit need not be the minimum.
  return {gradient, has_penalty_ ? std::numeric_limits<double>::infinity()
                                 : ratio(residual, options_.rtol * b_norm_)};
}

bool OptimalityTest::is_met(const Point& point, double norm) const {
  const Shortfall left = shortfall(point, norm);
  return left.gradient <= 1 || left.residual <= 1;
}

bool OptimalityTest::is_rounding(const Point& point, double norm, Point& /*scratch*/) const {
  return options_.strict && cosines(point, norm) <= rounding(point, margin());
}

bool OptimalityTest::is_rounding_of_exact(const Point& point, double norm) const {
  return options_.strict &&
         cosines(point, norm) <= margin() * precision_ * (b_norm_ + scaled_norm(norms_, point.x));
}

ConvergenceMeasure OptimalityTest::convergence_measure(const Point& point, double norm) const {
  const double residual = residual_of(point);
  const double angle = ratio(cosines(point, norm), residual);
  const double measure = has_penalty_ ? angle : std::min(angle, ratio(residual, b_norm_));
  const bool met_by_atol = options_.atol > 0 && is_met(point, norm);
  return {measure, met_by_atol ? std::max(measure, options_.rtol) : options_.rtol};
}

}  // namespace thalweg::detail
