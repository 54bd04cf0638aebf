#include "thalweg/fit.hpp"

#include "api/argument_checks.hpp"
#include "api/devices.hpp"
#include "base/stopwatch.hpp"
#include "control/assessment.hpp"
#include "control/continuation.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"
#include "matrix/entries.hpp"

namespace thalweg {
namespace {

using namespace detail;

/// Checks the residuals against a start of `size` parameters, and returns their number.
template <class T>
Index checked_count(const Residuals<T>& residuals, Index size) {
  if (residuals.model.has_value() == static_cast<bool>(residuals.evaluate) ||
      (residuals.model && residuals.jacobian)) {
    throw InvalidInput(
        "a fit needs either a model, or an evaluate function and perhaps a Jacobian");
  }
  if (residuals.model && std::ssize(residuals.model->parameters()) != size) {
    throw InvalidInput(fmt::format("the model has {} parameters, but x has {}",
                                   residuals.model->parameters().size(), size));
  }
  const Index count = residuals.model ? residuals.model->rows() : residuals.count;
  if (count < 1 || count > max_dimension || size < 1) {
    throw InvalidInput(
        fmt::format("a fit needs from 1 to {} residuals and at least one parameter, not {} and {}",
                    max_dimension, count, size));
  }
  return count;
}

template <class T>
Result fit_any(const Residuals<T>& residuals, VectorView<T> x, const Options& options) {
  const Stopwatch stopwatch;
  const Index count = checked_count(residuals, x.size());
  const Bounds bounds = checked_bounds(residuals.lower, residuals.upper, x.size());
  const ResolvedOptions resolved = resolve_options(
      options, {.task = Task::fit,
                .size = x.size(),
                .single_precision = std::is_same_v<T, float>,
                .is_quadratic = false,
                .has_diagonal = true,
                .has_penalty = !residuals.lower.empty() || !residuals.upper.empty()});
  // A dense Jacobian is factorised on the host, so a GPU is used only if it is asked for.
  const DeviceChoice choice = choose_device(
      options.device,
      {.on_device = x.memory() == Memory::device || residuals.memory == Memory::device,
       .host_functions = true});
  check_vector<T>(x, "x", x.size(), choice.device);
  check_writable<T>(x);
  Result result;
  constexpr Index work_per_residual = 10;
  const ExecutorSetup setup{x.size(), work_per_residual * count, options.stream, options.threads};
  const Placement placement = with_space<T>(setup, choice, [&](ArraySpace<T>& columns) {
    Vector start = columns.take(x, "x");
    checked_norm(columns, start, "the starting x");
    const auto rows = columns.resized(count);
    const ResolvedOptions timed = with_running_clock(resolved);
    const auto source =
        make_residual_source(*rows, columns, residuals,
                             {bounds, options.threads, options.max_evaluations, timed.time_limit});
    const double setup_seconds = stopwatch.seconds();
    Parameters answer = columns.read(start);
    result = run_fit(*source, timed, answer);
    columns.copy_out(columns.make(answer), x);
    result.seconds = {.setup = setup_seconds, .solve = stopwatch.seconds() - setup_seconds};
  });
  complete_result(resolved, false, result);
  placement.put_into(result);
  return result;
}

}  // namespace

Result fit(const Residuals<double>& residuals, VectorView<double> x, const Options& options) {
  return fit_any(residuals, x, options);
}

Result fit(const Residuals<float>& residuals, VectorView<float> x, const Options& options) {
  return fit_any(residuals, x, options);
}

}  // namespace thalweg
