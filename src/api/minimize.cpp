#include "thalweg/minimize.hpp"

#include "api/argument_checks.hpp"
#include "api/collective_call.hpp"
#include "api/devices.hpp"
#include "api/objective_checks.hpp"
#include "base/number_checks.hpp"
#include "base/stopwatch.hpp"
#include "control/assessment.hpp"
#include "matrix/entries.hpp"
#include "optimize/descent.hpp"
#include "optimize/objectives/callback_problem.hpp"
#include "optimize/objectives/formula_problem.hpp"
#include "optimize/objectives/quadratic_problem.hpp"

namespace thalweg {
namespace {

using namespace detail;

template <class T>
std::unique_ptr<Problem> make_problem(ArraySpace<T>& space, const Objective<T>& objective,
                                      const Bounds& bounds = {}) {
  if (objective.formula) {
    return std::make_unique<FormulaProblem>(space, CompiledFormula::of(*objective.formula));
  }
  if (!objective.quadratic) {
    return std::make_unique<CallbackProblem<T>>(space, objective, bounds);
  }
  const Quadratic<T>& given = *objective.quadratic;
  Vector b = given.b.size() > 0 ? space.take(given.b, "b") : space.allocate();
  if (given.b.size() == 0) {
    space.fill(b, 0);
  }
  checked_norm(space, b, "b");
  return std::make_unique<QuadraticProblem>(space, load_for_products(space, given.matrix), b,
                                            given.c);
}

template <class T>
std::unique_ptr<Proximal> make_proximal(Space& space, const Objective<T>& objective,
                                        const Bounds& bounds) {
  const Penalty<T>& penalty = objective.penalty;
  if (penalty.proximal) {
    return std::make_unique<CallersProximal<T>>(space, objective);
  }
  return std::make_unique<L1AndBounds>(space, std::vector(bounds.items.size(), penalty.l1), bounds);
}

template <class T>
HessianPreconditioner make_custom_preconditioner(ArraySpace<T>& space, Problem& problem,
                                                 const ResolvedOptions& resolved,
                                                 const CustomDirection<T>& custom, Memory memory) {
  if (!custom.diagonal.empty()) {
    return {space, diagonal_map(space, space.copy_of(custom.diagonal))};
  }
  if (custom.scale) {
    const auto x = std::make_shared<Vector>();
    const auto product = [&custom, x, staging = StagingBuffer<T>(space, memory)](
                             const Vector& v, Vector& scaled) mutable {
      custom.scale(staging.in(*x), staging.in(v, 1), staging.out(scaled));
      staging.collect(scaled);
    };
    return {space, product, [x](const Point& point) { *x = point.x; }};
  }
  return make_hessian_preconditioner(
      problem, resolved.preconditioner,
      custom.matrix ? load_for_products(space, *custom.matrix).product_in(space) : VectorMap());
}

/// Chooses the device, checks the vectors against it, and does the work there.
template <class T>
Placement with_space_for(const CollectiveCall& collective, const Objective<T>& objective,
                         const CustomDirection<T>& custom, VectorView<const T> x,
                         const Options& options, const std::function<void(ArraySpace<T>&)>& work) {
  // Only a stored matrix is worth moving to a GPU unasked.
  MemoryLocation inputs{
      .on_device = x.memory() == Memory::device || objective.memory == Memory::device,
      .host_functions =
          !objective.quadratic || objective.penalty.proximal || custom.scale || custom.direction};
  Index entries = 0;
  if (objective.quadratic) {
    inputs.add(objective.quadratic->matrix);
    inputs.on_device = inputs.on_device || objective.quadratic->b.memory() == Memory::device;
    entries = product_entries(objective.quadratic->matrix);
  }
  if (custom.matrix) {
    inputs.add(*custom.matrix);
  }
  DeviceChoice choice = collective.device(options, inputs);
  // After a fallback, a callback would be shown the same iterations again.
  choice.may_fall_back = choice.may_fall_back && !options.callback;
  check_vector<T>(x, "x", x.size(), choice.device);
  if (objective.quadratic && objective.quadratic->b.size() != 0) {
    check_vector<T>(objective.quadratic->b, "b", x.size(), choice.device);
  }
  return with_space<T>(
      {x.size(), entries, options.stream, collective.threads(options.threads), collective.comm()},
      choice, work);
}

template <class T>
Result check_and_minimize(const CollectiveCall& collective, const Objective<T>& objective,
                          VectorView<T> x, const Options& options,
                          const CustomDirection<T>& custom) {
  const auto partition = collective.partition(std::max<Index>(x.size(), 0));
  ProblemTraits traits = checked_traits(objective, custom, x.size(), partition.get());
  const Bounds bounds = checked_bounds(objective.penalty.lower, objective.penalty.upper, x.size());
  const ResolvedOptions resolved = collective.resolve(options, traits);
  traits.has_penalty = collective.any(traits.has_penalty);
  if (objective.quadratic && options.max_evaluations) {
    throw InvalidInput(
        "a quadratic takes products with its matrix, not evaluations; give max_iterations instead "
        "of max_evaluations");
  }
  check_writable<T>(x);
  const Stopwatch stopwatch;
  Result result;
  const Placement placement =
      with_space_for<T>(collective, objective, custom, x, options, [&](ArraySpace<T>& space) {
        space.set_partition(partition);
        Vector iterate = space.take(x, "x");
        checked_norm(space, iterate, "the starting x");
        const auto problem = make_problem(space, objective, bounds);
        problem->limit_evaluations(options.max_evaluations);
        HessianPreconditioner preconditioner =
            make_custom_preconditioner(space, *problem, resolved, custom, objective.memory);
        const auto proximal =
            traits.has_penalty ? make_proximal(space, objective, bounds) : nullptr;
        Parts parts{*problem, preconditioner, proximal.get()};
        if (custom.direction) {
          parts.direction = std::make_shared<CallersDirection<T>>(space, custom, objective.memory);
        }
        const double setup_seconds = stopwatch.seconds();
        result = descend(parts, resolved, iterate);
        space.copy_out(iterate, x);
        result.seconds = {.setup = setup_seconds, .solve = stopwatch.seconds() - setup_seconds};
      });
  complete_result(resolved, traits.has_penalty, result);
  placement.put_into(result);
  return result;
}

template <class T>
GradientCheck check_any_gradient(const Objective<T>& objective, VectorView<const T> x,
                                 const Options& options, Index most_items) {
  if (options.communicator) {
    throw InvalidInput("a gradient is checked on one rank, and takes no communicator");
  }
  checked_traits(objective, {}, x.size(), nullptr);
  checked_bounds(objective.penalty.lower, objective.penalty.upper, x.size());
  at_least("the number of items to check", static_cast<double>(most_items), 1);
  if (objective.value && !objective.gradient && !objective.value_and_gradient) {
    throw InvalidInput("the objective has no gradient to check");
  }
  GradientCheck check;
  with_space_for<T>(CollectiveCall(options), objective, {}, x, options, [&](ArraySpace<T>& space) {
    const auto problem = make_problem(space, objective);
    Point point(space);
    point.x = space.take(x, "x");
    checked_norm(space, point.x, "x");
    problem->evaluate(point);
    if (!std::isfinite(point.value)) {
      throw InvalidInput(
          fmt::format("the objective is {} at x, so it has no gradient there", point.value));
    }
    check = Differences(*problem).check(point, most_items);
  });
  return check;
}

}  // namespace

Result minimize(const Objective<double>& objective, VectorView<double> x, const Options& options,
                const CustomDirection<double>& custom) {
  return call_collectively(options, check_and_minimize<double>, objective, x, options, custom);
}

Result minimize(const Objective<float>& objective, VectorView<float> x, const Options& options,
                const CustomDirection<float>& custom) {
  return call_collectively(options, check_and_minimize<float>, objective, x, options, custom);
}

GradientCheck check_gradient(const Objective<double>& objective, VectorView<const double> x,
                             const Options& options, Index most_items) {
  return check_any_gradient(objective, x, options, most_items);
}

GradientCheck check_gradient(const Objective<float>& objective, VectorView<const float> x,
                             const Options& options, Index most_items) {
  return check_any_gradient(objective, x, options, most_items);
}

}  // namespace thalweg
