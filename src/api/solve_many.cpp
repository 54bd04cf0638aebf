// solve_many().
#include <mutex>

#include "api/batch_vectors.hpp"
#include "api/device_scheduler.hpp"
#include "base/number_checks.hpp"
#include "batch/multi_rhs_solve.hpp"
#include "control/assessment.hpp"

namespace thalweg {
namespace {

using namespace detail;

template <class T>
ResolvedOptions resolve_for_many(const Matrix<T>& matrix, Options options, Index count,
                                 std::span<const double> step_sizes) {
  if (!step_sizes.empty()) {
    if (std::ssize(step_sizes) != count || options.step_size) {
      throw InvalidInput(
          fmt::format("there are {} step sizes for {} members; give one for each, or "
                      "Options::step_size for all",
                      step_sizes.size() + (options.step_size ? 1 : 0), count));
    }
    for (const double step : step_sizes) {
      options.step_size = positive("a step size", step);
    }
  }
  if (options.observer) {
    throw InvalidInput("a batch takes no observer; it can keep histories");
  }
  ProblemTraits traits = traits_of(matrix);
  traits.is_batch = true;
  return resolve_options(options, traits);
}

template <class T>
BatchResult solve_columns(const Matrix<T>& matrix, VectorView<const T> b, VectorView<T> x,
                          const Options& options, std::span<const double> step_sizes) {
  check_square(matrix, "the matrix");
  const Index size = matrix.rows();
  const Index count = size > 0 ? x.size() / size : 0;
  check_vectors<T>(x, "x", count, size, false);
  check_vectors<T>(b, "b", count, size, true);
  check_separate<T>(b, x);
  const ResolvedOptions resolved = resolve_for_many(matrix, options, count, step_sizes);
  MemoryLocation inputs{.on_device = b.memory() == Memory::device || x.memory() == Memory::device};
  inputs.add(matrix);
  inputs.work *= count;
  DeviceScheduler scheduler(resolved, inputs);
  const SystemSetup<T> setup{.matrix = matrix,
                             .config = make_config(options, resolved.preconditioner, size),
                             .selection = resolved.selection,
                             .stream = options.stream,
                             .threads = options.threads,
                             .null_space = given_null_space(options, size)};

  BatchResult result;
  result.members.resize(count);
  result.histories.resize(resolved.given.history ? count : 0);
  std::mutex guard;
  const Stopwatch stopwatch;
  scheduler.run(count, [&](BatchShare& share) {
    const auto solver = make_solver(setup, share.device);
    const double setup_seconds = stopwatch.seconds();
    MultiRhsJob<T> job{size, b, x, step_sizes};
    job.on_result = [&](Index member, Result own) {
      complete_result(resolved, false, own);
      own.device = share.device;
      own.seconds = {};
      const std::lock_guard lock(guard);
      if (own.iterations > 0) {
        result.summary.preconditioner = own.preconditioner;
        result.summary.precision = own.precision;
        result.summary.notes = own.notes;
        result.summary.preconditioner_statistics = own.preconditioner_statistics;
      }
      take_result(member, std::move(own), result);
    };
    {
      const std::lock_guard lock(guard);
      result.summary.seconds.setup = std::max(result.summary.seconds.setup, setup_seconds);
      for (Index k = share.members.first; k < share.members.end; ++k) {
        if (!result.details.contains(k)) {
          job.members.push_back(k);
        }
      }
    }
    ResolvedOptions rest = resolved;
    rest.time_limit = scheduler.time_limit();
    solve_multi_rhs(*solver, job, rest);
    share.members.first = share.members.end;
  });
  scheduler.complete(result);
  return result;
}

}  // namespace

BatchResult solve_many(const Matrix<double>& matrix, VectorView<const double> b,
                       VectorView<double> x, const Options& options,
                       std::span<const double> step_sizes) {
  return solve_columns(matrix, b, x, options, step_sizes);
}

BatchResult solve_many(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
                       const Options& options, std::span<const double> step_sizes) {
  return solve_columns(matrix, b, x, options, step_sizes);
}

}  // namespace thalweg
