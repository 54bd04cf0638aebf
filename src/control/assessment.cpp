#include "control/assessment.hpp"

#include <fmt/core.h>

#include <cmath>

#include "common/accuracy_limits.hpp"

namespace thalweg::detail {
namespace {

/// An error is worth a warning if it is large itself, and far larger than the residual suggests.
constexpr double surprise = 1e3;

/// A negative eigenvalue below this share of the largest is more than a flat direction.
constexpr double clearly_negative = 1e-4;

std::optional<double> linear_rate(const ResolvedOptions& options, double m, double lipschitz,
                                  std::optional<double> step) {
  const double condition = lipschitz / m;
  if (!std::isnormal(m) || m < 0 || !std::isfinite(condition) || condition < 1 ||
      options.given.normalize) {
    return std::nullopt;
  }
  if (has_trait(options.method, trait::accelerated)) {
    return theory::rate(Method::nesterov, condition);
  }
  if (options.method == Method::cg || options.method == Method::cgls) {
    return theory::rate(Method::cg, condition);
  }
  if (options.method != Method::steepest && options.method != Method::proximal) {
    return std::nullopt;
  }
  if (options.step == Step::exact) {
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

std::optional<double> estimate_error(double residual, double curvature, double x_norm) {
  if (residual == 0) {
    return 0;
  }
  const double error = residual / x_norm / curvature;
  return std::isfinite(curvature) && std::isfinite(error) ? std::optional(error) : std::nullopt;
}

Convergence predict_convergence(const ResolvedOptions& options,
                                const std::optional<Spectrum>& spectrum,
                                std::optional<double> step) {
  if (options.method == Method::custom || options.method == Method::gauss_newton ||
      options.step == Step::custom) {
    return {};
  }
  if (options.step == Step::diminishing || has_trait(options.method, trait::non_monotone)) {
    return {Order::sublinear, 1};
  }
  if (options.method == Method::newton && step.value_or(1) == 1) {
    return options.factorize ? Convergence{Order::quadratic, 2}
                             : Convergence{Order::superlinear, 1.5};
  }
  const Spectrum known = spectrum.value_or(Spectrum{});
  const auto rate = linear_rate(options, options.strong_convexity.value_or(known.min),
                                options.lipschitz.value_or(known.max), step);
  return rate.value_or(0) < 1 ? Convergence{Order::linear, 1, rate} : Convergence{};
}

void complete_result(const ResolvedOptions& options, bool has_penalty, Result& result) {
  result.task = options.task;
  result.method = options.method;
  result.step = options.step;
  if (result.precision != Precision::mixed) {
    result.precision = options.precision;
  }
  if (options.task != Task::solve) {
    result.preconditioner = options.preconditioner;
  }
  if (result.converged() && result.warning.empty()) {
    result.warning = warning_for(result, has_penalty);
  }
}

}  // namespace thalweg::detail
