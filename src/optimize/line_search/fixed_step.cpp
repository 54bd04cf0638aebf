#include "optimize/line_search/fixed_step.hpp"

#include <algorithm>
#include <cmath>

#include "krylov/lanczos.hpp"

namespace thalweg::detail {

FixedStep find_fixed_step(Problem& problem, Scaling& scaling, const Plan& plan,
                          const Point& start) {
  if (!is_fixed(plan.step)) {
    return {};
  }
  if (plan.step_size || has_natural_length(plan.method)) {
    return {plan.step_size.value_or(1)};
  }
  const bool needs_min = plan.step == Step::best_constant && !plan.strong_convexity;
  double lipschitz = plan.lipschitz.value_or(0);
  double strong_convexity = plan.strong_convexity.value_or(0);
  FixedStep fixed;
  // Curvature says nothing of a direction of length 1, or of a function with kinks.
  const bool has_curvature =
      !plan.normalize && (plan.method != Method::subgradient || problem.is_quadratic());
  if (has_curvature && (!plan.lipschitz || needs_min)) {
    const Spectrum spectrum =
        run_lanczos(problem, scaling, start, plan.preconditioner,
                    {.needs_min = needs_min, .max_seconds = plan.max_seconds, .watch = plan.watch});
    // The estimate is from within, unless the Lanczos vectors have filled the space.
    const double margin = spectrum.steps < problem.space().whole_size() ? 1 + spectrum_accuracy : 1;
    lipschitz = plan.lipschitz.value_or(margin * std::max(spectrum.max, -spectrum.min));
    strong_convexity = plan.strong_convexity.value_or(spectrum.min);
    fixed.is_local = !problem.is_quadratic() && !is_erratic(plan.method);
    if (spectrum.converged() && problem.is_quadratic()) {
      fixed.spectrum = spectrum;
    }
  }
  const double size = plan.step == Step::best_constant && strong_convexity > 0
                          ? 2 / (strong_convexity + lipschitz)
                          : 1 / lipschitz;
  if (std::isnormal(size)) {
    fixed.size = size;
  }
  return fixed;
}

}  // namespace thalweg::detail
