#include "optimize/line_search/fixed_step.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {

FixedStep find_fixed_step(Problem& problem, HessianPreconditioner& preconditioner,
                          const ResolvedOptions& options, const Point& start) {
  if (!is_fixed(options.step)) {
    return {};
  }
  if (options.step_size || has_trait(options.method, trait::unit_step)) {
    return {options.step_size.value_or(1)};
  }
  const bool needs_min = options.step == Step::best_constant && !options.strong_convexity;
  double lipschitz = options.lipschitz.value_or(0);
  double strong_convexity = options.strong_convexity.value_or(0);
  FixedStep fixed;
  // Curvature says nothing of a direction of length 1, or of a function with kinks.
  const bool has_curvature =
      !options.given.normalize && (options.method != Method::subgradient || problem.is_quadratic());
  if (has_curvature && (!options.lipschitz || needs_min)) {
    const Spectrum spectrum = hessian_spectrum(
        problem, preconditioner, start, {.needs_min = needs_min, .time_limit = options.time_limit});
    // Lanczos underestimates L, unless its vectors have filled the space.
    const double margin = spectrum.steps < problem.space().whole_size() ? 1 + spectrum_accuracy : 1;
    lipschitz = options.lipschitz.value_or(margin * std::max(spectrum.max, -spectrum.min));
    strong_convexity = options.strong_convexity.value_or(spectrum.min);
    fixed.is_local = !problem.is_quadratic() && !has_trait(options.method, trait::non_monotone);
    if (spectrum.converged() && problem.is_quadratic()) {
      fixed.spectrum = spectrum;
    }
  }
  const double size = options.step == Step::best_constant && strong_convexity > 0
                          ? 2 / (strong_convexity + lipschitz)
                          : 1 / lipschitz;
  if (std::isnormal(size)) {
    fixed.size = size;
  }
  return fixed;
}

}  // namespace thalweg::detail
