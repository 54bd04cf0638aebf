#include "control/assessment.hpp"

#include <fmt/core.h>

#include <cmath>

namespace thalweg::detail {
namespace {

/// An error is worth a warning if it is large itself, and far larger than the residual suggests.
constexpr double large_error = 1e-2;
constexpr double surprise = 1e3;

/// A negative eigenvalue below this share of the largest is more than a flat direction.
constexpr double clearly_negative = 1e-4;

std::optional<double> linear_rate(const Plan& plan, double m, double lipschitz,
                                  std::optional<double> step) {
  const double condition = lipschitz / m;
  if (!std::isnormal(m) || m < 0 || !std::isfinite(condition) || condition < 1 || plan.normalize) {
    return std::nullopt;
  }
  if (has_momentum(plan.method)) {
    return theory::rate(Method::nesterov, condition);
  }
  if (plan.method == Method::cg || plan.method == Method::cgls) {
    return theory::rate(Method::cg, condition);
  }
  if (plan.method != Method::steepest && plan.method != Method::proximal) {
    return std::nullopt;
  }
  if (plan.step == Step::exact) {
    return theory::rate(Method::steepest, condition);
  }
  return step ? std::optional(theory::constant_step_rate(*step, m, lipschitz)) : std::nullopt;
}

std::string warning_for(const Result& result, bool has_penalty) {
  const double error = result.error_estimate.value_or(0);
  if (error > large_error && error > surprise * result.relative_residual) {
    return fmt::format(
        "the residual is small, but the matrix is so ill-conditioned that the relative error in x "
        "may be large: it is estimated at {:.0e}. Lower rtol if x itself matters.",
        error);
  }
  const Spectrum spectrum = result.spectrum.value_or(Spectrum{});
  if (!has_penalty && spectrum.min < -clearly_negative * std::abs(spectrum.max)) {
    return fmt::format(
        "the Hessian here has the negative eigenvalue {:.3g}, so x is a saddle point or a maximum, "
        "not a minimum. Start a little way from it.",
        spectrum.min);
  }
  return {};
}

}  // namespace

Convergence NormLog::convergence(double epsilon) const {
  const Convergence whole = observe_convergence(norms_);
  if (whole.order == Order::quadratic || norms_.size() < 2 ||
      norms_.back() > 1e3 * epsilon * norms_.front()) {
    return whole;
  }
  return observe_convergence(std::span(norms_).first(norms_.size() - 1));
}

std::optional<double> estimate_error(double residual, double curvature, double x_norm) {
  if (residual == 0) {
    return 0;
  }
  const double error = residual / x_norm / curvature;
  return std::isfinite(curvature) && std::isfinite(error) ? std::optional(error) : std::nullopt;
}

Convergence predict_convergence(const Plan& plan, const std::optional<Spectrum>& spectrum,
                                std::optional<double> step) {
  if (plan.method == Method::custom || plan.method == Method::gauss_newton ||
      plan.step == Step::custom) {
    return {};
  }
  if (plan.step == Step::diminishing || is_erratic(plan.method)) {
    return {Order::sublinear, 1};
  }
  if (plan.method == Method::newton && step.value_or(1) == 1) {
    return plan.factorize ? Convergence{Order::quadratic, 2} : Convergence{Order::superlinear, 1.5};
  }
  const Spectrum known = spectrum.value_or(Spectrum{});
  const auto rate = linear_rate(plan, plan.strong_convexity.value_or(known.min),
                                plan.lipschitz.value_or(known.max), step);
  return rate.value_or(0) < 1 ? Convergence{Order::linear, 1, rate} : Convergence{};
}

void complete_result(const Plan& plan, bool has_penalty, Result& result) {
  result.task = plan.task;
  result.method = plan.method;
  result.step = plan.step;
  if (result.precision != Precision::mixed) {
    result.precision = plan.precision;
  }
  if (plan.task != Task::solve) {
    result.preconditioner = plan.preconditioner;
  }
  if (result.converged() && result.warning.empty()) {
    result.warning = warning_for(result, has_penalty);
  }
}

}  // namespace thalweg::detail
