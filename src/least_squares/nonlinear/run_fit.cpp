#include <fmt/core.h>

#include <algorithm>

#include "control/monitor.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"

namespace thalweg::detail {
namespace {

/// These limit the parameters without effect that are probed, and the fits that go on from such a
/// probe.
constexpr int most_idle_parameters = 20;
constexpr int most_escapes = 5;

struct Plateau {
  Index parameter = 0;
  /// A better point, if one was found.
  Parameters escape{};
};

/// Each parameter that has no effect here, and then all of them together.
std::vector<std::vector<Index>> idle_groups(const FitPoint& point, double noise) {
  std::vector<std::vector<Index>> groups;
  std::vector<Index> all;
  for (Index j = 0; j < std::ssize(point.x); ++j) {
    if (point.linear->norms()[j] * std::max(std::abs(point.x[j]), 1.0) <= noise) {
      all.push_back(j);
      if (std::ssize(groups) < most_idle_parameters) {
        groups.push_back({j});
      }
    }
  }
  if (all.size() > 1) {
    groups.push_back(all);
  }
  return groups;
}

/// A derivative may be zero because F does not depend on that parameter, or because F has levelled
/// off. Moving it a long way tells the two apart.
std::optional<Plateau> find_plateau(const FitContext& context, const FitPoint& point) {
  const double noise = 16 * context.test.rounding(point);
  Vector r = context.source.rows().allocate();
  std::optional<Plateau> found;
  double least = point.norm - noise;
  for (const std::vector<Index>& group : idle_groups(point, noise)) {
    // One that enters by its square rightly has no effect at 0.
    const bool may_be_least = point.norm <= noise || (group.size() == 1 && point.x[group[0]] == 0);
    for (const double factor : {2.0, 0.5, 0.1, 1e-2, 1e-3, 1e-6, -0.1, 10.0}) {
      Parameters x = point.x;
      for (const Index j : group) {
        x[j] = context.source.columns().rounded(
            context.bounds[j].project(factor * (x[j] != 0 ? x[j] : 1)));
      }
      const double norm = context.source.evaluate(x, r);
      if (norm < least) {
        least = norm;
        found = {group[0], x};
      } else if (!found && !may_be_least && std::abs(norm - point.norm) > noise) {
        found = {group[0]};
      }
    }
  }
  return found;
}

void move_to(ResidualSource& source, Parameters x, FitPoint& point) {
  point.linear.reset();
  point.x = std::move(x);
  point.norm = source.evaluate(point.x, point.r);
  if (std::isfinite(point.norm)) {
    point.linear = source.linearize(point.x, point.r);
  }
}

Result run_method(const FitContext& context, FitPoint& point) {
  return context.options.method == Method::lm ? run_levenberg_marquardt(context, point)
                                              : descend_on_squares(context, point);
}

/// Runs the method, and again from beyond any plateau that it ends on.
Result run_past_plateaus(const FitContext& context, FitPoint& point) {
  const Stopwatch stopwatch;
  Result result = run_method(context, point);
  for (int escapes = 0; result.converged() || result.status == Status::stagnated; ++escapes) {
    const std::optional<Plateau> flat = find_plateau(context, point);
    if (!flat) {
      break;
    }
    const Parameters stuck = point.x;
    if (!flat->escape.empty() && escapes < most_escapes) {
      move_to(context.source, flat->escape, point);
    }
    if (!point.linear) {
      move_to(context.source, stuck, point);
    }
    if (point.x == stuck) {
      plateau(flat->parameter).put_into(result);
      break;
    }
    ResolvedOptions rest = context.options;
    rest.max_iterations -= result.iterations;
    rest.time_limit.max_seconds -= stopwatch.seconds();
    continue_with(result, run_method({context.source, rest, context.bounds, context.test}, point));
  }
  return result;
}

void add_certainty(const FitPoint& point, Index rows, Result& result) {
  const Index size = std::ssize(point.x);
  Linearization::Certainty certainty = point.linear->certainty();
  result.rank = certainty.rank;
  if (certainty.rank.value_or(size) < size) {
    result.warning = fmt::format(
        "the Jacobian has rank {} of {}, so the data do not determine every parameter, and there "
        "are no standard errors.",
        certainty.rank.value_or(size), size);
  } else if (rows > size) {
    for (double& error : certainty.errors) {
      error *= point.norm / std::sqrt(static_cast<double>(rows - size));
    }
    result.standard_errors = std::move(certainty.errors);
  }
}

}  // namespace

Result run_fit(ResidualSource& source, const ResolvedOptions& options, const Bounds& bounds,
               Parameters& x) {
  Parameters start = x;
  for (std::size_t j = 0; j < x.size(); ++j) {
    start[j] = bounds[j].project(x[j]);
  }
  FitPoint point{.x = {}, .r = source.rows().allocate()};
  move_to(source, start, point);
  const double start_norm = point.norm;
  Result result;
  if (point.linear) {
    const FitTest test(source, options, bounds, point);
    result = run_past_plateaus({source, options, bounds, test}, point);
    x = point.x;
    result.gradient_norm = test.gradient_norm(point);
    add_certainty(point, source.rows().size(), result);
  } else {
    result.gradient_norm = std::numeric_limits<double>::quiet_NaN();
    non_finite({options, 0, result.gradient_norm}).put_into(result);
  }
  result.objective = point.norm * point.norm / 2;
  result.residual_norm = point.norm;
  result.relative_residual = start_norm > 0 ? point.norm / start_norm : 0;
  result.evaluations = source.evaluations();
  return result;
}

}  // namespace thalweg::detail
