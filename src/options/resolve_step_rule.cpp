// Which step rule goes with which method, and which options go with which rule.
#include "base/number_checks.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {
namespace {

bool is_wolfe(Step step) { return step == Step::wolfe || step == Step::strong_wolfe; }

/// An option that only one rule takes implies that rule.
Step implied_step(const Options& options, const ProblemTraits& problem, Method method) {
  const Step search = has_trait(method, trait::wolfe) ? Step::strong_wolfe : Step::backtracking;
  const bool takes_lipschitz =
      method == Method::steepest || has_trait(method, trait::curvature_bound);
  if (options.step_rule) {
    return Step::custom;
  }
  if (options.shrink) {
    return Step::backtracking;
  }
  if (options.curvature) {
    return Step::strong_wolfe;
  }
  if (options.armijo) {
    return search;
  }
  if (options.decay) {
    return Step::diminishing;
  }
  if (options.step_size || (options.lipschitz && takes_lipschitz)) {
    return Step::constant;
  }
  if (has_trait(method, trait::non_monotone)) {
    return Step::diminishing;
  }
  return problem.is_quadratic && !has_trait(method, trait::curvature_bound) ? Step::exact : search;
}

/// Returns why the method and the step rule do not go together, or nothing if they do.
std::string_view incompatibility(const ResolvedOptions& resolved) {
  const Step step = resolved.step;
  const Method method = resolved.method;
  const bool is_gradient_step = step == Step::best_constant || step == Step::barzilai_borwein;
  if (method == Method::cgls && step != Step::exact) {
    return "it is conjugate gradients with exact steps; for a search choose the method cg";
  }
  if (method == Method::cg && !is_search(step) && step != Step::custom) {
    return "conjugate gradients needs exact steps, or a search, to keep its directions conjugate; "
           "for this step choose the method steepest";
  }
  if (has_trait(method, trait::non_monotone) && step != Step::constant &&
      step != Step::diminishing) {
    return "its direction need not lead downhill, so choose a constant or a diminishing step";
  }
  if (is_gradient_step && has_trait(method, trait::accelerated)) {
    return "momentum is unstable with steps that long; choose constant or backtracking";
  }
  if (is_gradient_step && (has_trait(method, trait::unit_step) || resolved.given.normalize)) {
    return "that step is derived for the plain gradient, as in the method steepest";
  }
  if ((method == Method::proximal || method == Method::fista) &&
      (step == Step::exact || step == Step::custom || is_wolfe(step))) {
    return "a proximal map bends the line that it would search; choose constant or backtracking";
  }
  return {};
}

void refuse_ignored_options(const Options& options, const ProblemTraits& problem, Step step) {
  const auto only_if = [&](bool given, bool is_used, std::string_view what) {
    if (given && !is_used) {
      throw InvalidInput(fmt::format("the {} step takes no {}; drop it, or choose another step",
                                     to_string(step), what));
    }
  };
  const bool backtracks = step == Step::backtracking || step == Step::barzilai_borwein;
  only_if(options.step_size.has_value(),
          step != Step::best_constant && step != Step::custom &&
              (step != Step::exact || !problem.is_quadratic),
          "step size");
  only_if(options.armijo.has_value(), backtracks || is_wolfe(step), "armijo constant");
  only_if(options.shrink.has_value(), backtracks, "shrink factor");
  only_if(options.curvature.has_value(), is_wolfe(step), "curvature constant");
  only_if(options.decay.has_value(), step == Step::diminishing, "decay");
  only_if(static_cast<bool>(options.step_rule), step == Step::custom, "step rule");
  if (step == Step::custom && !options.step_rule) {
    throw InvalidInput("a custom step needs Options::step_rule");
  }
}

std::optional<double> positive_if_given(std::string_view name, std::optional<double> value) {
  return value ? std::optional(positive(name, *value)) : std::nullopt;
}

void take_constants(const Options& options, ResolvedOptions& resolved) {
  resolved.step_size = positive_if_given("the step size", options.step_size);
  resolved.lipschitz = positive_if_given("the Lipschitz constant", options.lipschitz);
  resolved.strong_convexity = positive_if_given("the strong convexity", options.strong_convexity);
  if (resolved.lipschitz && resolved.strong_convexity) {
    at_least("the Lipschitz constant", *resolved.lipschitz, *resolved.strong_convexity);
  }
  const bool needs_half =
      has_trait(resolved.method, trait::curvature_bound) && resolved.step == Step::backtracking;
  resolved.armijo = proper_fraction("armijo", options.armijo.value_or(needs_half ? 0.5 : 1e-4));
  resolved.shrink = proper_fraction("shrink", options.shrink.value_or(0.5));
  if (constexpr double gentlest = 0.999; resolved.shrink > gentlest) {
    throw InvalidInput(
        fmt::format("shrink must be at most {}, not {}, or one search could take "
                    "millions of trials",
                    gentlest, resolved.shrink));
  }
  resolved.curvature = proper_fraction(
      "curvature", options.curvature.value_or(resolved.method == Method::cg ? 0.1 : 0.9));
  if (is_wolfe(resolved.step) && resolved.armijo >= resolved.curvature) {
    throw InvalidInput(
        fmt::format("Wolfe's conditions need armijo < curvature (c1 < c2), not {} and {}; "
                    "otherwise no step may meet both",
                    resolved.armijo, resolved.curvature));
  }
  resolved.decay = positive("decay", options.decay.value_or(0.5));
  if (resolved.decay > 1) {
    throw InvalidInput(
        fmt::format("decay must be at most 1, not {}, or the steps add up to a finite distance",
                    resolved.decay));
  }
}

}  // namespace

void resolve_step_rule(const Options& options, const ProblemTraits& problem,
                       ResolvedOptions& resolved) {
  if (!row_of(resolved.method).direction) {
    if (options.step != Step::automatic || options.step_size || options.armijo || options.shrink ||
        options.curvature || options.decay || options.step_rule) {
      throw InvalidInput(fmt::format(
          "the method {} takes no step rule; for one choose {}", to_string(resolved.method),
          resolved.method == Method::lm ? "gauss-newton" : "steepest, cg or lbfgs"));
    }
    resolved.step = Step::automatic;
    return;
  }
  resolved.step = options.step == Step::automatic ? implied_step(options, problem, resolved.method)
                                                  : options.step;
  if (const std::string_view reason = incompatibility(resolved); !reason.empty()) {
    throw InvalidInput(fmt::format("the method {} does not go with the {} step: {}",
                                   to_string(resolved.method), to_string(resolved.step), reason));
  }
  refuse_ignored_options(options, problem, resolved.step);
  take_constants(options, resolved);
}

}  // namespace thalweg::detail
