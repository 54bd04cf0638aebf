#include "optimize/variable_scales.hpp"

#include <fmt/core.h>

#include <cmath>

namespace thalweg::detail {
namespace {

/// Returns the largest of the positive items divided by the least.
double spread_of(const Neighbourhood& around, const Items& items) {
  return around.worst([&](Index i) { return items[i]; }).ratio *
         around.worst([&](Index i) { return items[i] > 0 ? 1 / items[i] : 0; }).ratio;
}

/// Scales would change the meaning of a tolerance, a step length or a direction that is given.
bool leaves_scales_free(const ResolvedOptions& options) {
  const bool gives_length = options.step == Step::custom || options.step_size ||
                            options.lipschitz || options.strong_convexity ||
                            options.given.normalize;
  return options.strict && !gives_length && options.method != Method::custom &&
         options.given.preconditioner == Preconditioner::automatic &&
         options.preconditioner == Preconditioner::none &&
         !has_trait(options.method, trait::non_monotone);
}

}  // namespace

VariableScales::VariableScales(const Parts& parts, const ResolvedOptions& options, Result& result)
    : parts_(parts),
      space_(parts.problem.space()),
      result_(result),
      are_free_(leaves_scales_free(options) &&
                (parts.proximal == nullptr || parts.proximal->is_separable())),
      has_preconditioner_(options.preconditioner != Preconditioner::none) {}

double VariableScales::gradient_norm(const Point& point, double norm) const {
  if (!are_set() || !std::isfinite(norm)) {
    return norm;
  }
  const Vector gradient = parts_.preconditioner.times_scales(point.gradient);
  return parts_.proximal != nullptr ? parts_.proximal->scaled_gradient_norm(point.x, gradient)
                                    : space_.norm(gradient);
}

bool VariableScales::look_bad(const Point& point, double norm) const {
  // In bad units the large items of x meet the small items of the gradient.
  constexpr double poor_overlap = 1e-2;
  if (norm == 0) {
    return false;
  }
  Vector terms = space_.allocate();
  space_.assign(terms, {{1 / norm, point.gradient}});
  space_.multiply(terms, point.x, terms);
  return std::sqrt(space_.whole_size()) * space_.norm(terms) < poor_overlap * space_.norm(point.x);
}

bool VariableScales::respond_unevenly(Neighbourhood& around, double length) const {
  constexpr int probes = 4;
  constexpr double wide_spread = 100;
  const double each = length / std::sqrt(space_.whole_size());
  const Items scales = parts_.preconditioner.scales(space_);
  const auto response =
      typical_response(around, around.tabulate([&](Index i) { return each * scales[i]; }), probes);
  if (!response) {
    return true;
  }
  const auto is_deaf = [&](Index i) { return (*response)[i] == 0 && around.slope[i] != 0; };
  const Items scaled = around.tabulate([&](Index i) { return (*response)[i] * scales[i]; });
  return around.count(is_deaf) > 0 || spread_of(around, scaled) > wide_spread;
}

bool VariableScales::adopt(const Neighbourhood& around, const LocalModel& model,
                           double least_spread) {
  // Newton's method and Jacobi's scaling take differences of the gradient over these lengths.
  parts_.problem.set_difference_lengths(model.lengths());

  const Items& scales = model.scales();
  const Items old = parts_.preconditioner.scales(space_);
  const Items ratios =
      around.tabulate([&](Index i) { return model.has_effect(i) ? scales[i] / old[i] : 0; });
  // The estimates from random probes scatter by about this factor.
  const double scatter = model.is_whole() || !around.differences.empty() ? 1 : 3;
  const double spread = spread_of(around, ratios);
  if (!are_free_) {
    if (!has_preconditioner_ && spread > scatter * clear_spread && !std::exchange(are_bad_, true)) {
      result_.notes.push_back(
          fmt::format("The scales of the variables differ by a factor of {:.0e}, and the options "
                      "keep the minimiser from evening them out.",
                      spread));
    }
    return false;
  }
  if (least_spread > 0 && spread <= scatter * least_spread) {
    return false;
  }
  if (!are_set()) {
    result_.notes.push_back(fmt::format(
        "From step {} on, each variable was scaled by its curvature.", result_.iterations + 1));
  }
  parts_.preconditioner.set_scales(space_, scales);
  if (parts_.proximal != nullptr) {
    parts_.proximal->set_scales(scales);
  }
  return true;
}

}  // namespace thalweg::detail
