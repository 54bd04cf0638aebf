#include "cli/stack_command.hpp"

#include <fmt/core.h>

#include "cli/attended_run.hpp"
#include "cli/batch_outputs.hpp"
#include "cli/inputs.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

/// An entry too large for float becomes infinite, and so spoils its own member alone.
Stack<float> in_single(const Stack<double>& stack) {
  const auto& dense = std::get<Dense<double>>(stack.members.form());
  const auto values =
      std::make_shared<const std::vector<float>>(dense.values.begin(), dense.values.end());
  return {
      stack.count,
      {Dense<float>{dense.rows, dense.columns, *values, dense.layout, 0, dense.triangle}, values}};
}

}  // namespace

Reply run_stack(const SystemRequest& request, const Stack<double>& stack, Task task,
                const detail::Stopwatch& stopwatch, bool json) {
  const Index columns = stack.members.columns();
  const Vectors b = load_vectors(request.b_path, stack.members.rows(), Layout::row_major, 1);
  if (b.count != 1 && b.count != stack.count) {
    throw InvalidInput(fmt::format("{}: has {} rows, but the stack has {} matrices", request.b_path,
                                   b.count, stack.count));
  }
  std::vector<double> x = spread(load_vectors(request.x0_path, columns, Layout::row_major, 0),
                                 stack.count, request.x0_path);
  const Options options = attended_batch(options_of(request), request, stack.count);
  const double read_seconds = stopwatch.seconds();

  const auto run = [&](const auto& matrices, const auto& sides, auto& iterates,
                       const Options& chosen) {
    return task == Task::solve ? solve_batch(matrices, sides, iterates, chosen)
                               : lstsq_batch(matrices, sides, iterates, chosen);
  };
  BatchResult result;
  if (request.is_single()) {
    std::vector<float> rounded = rounded_to_single(x, "the starting x");
    result = run(in_single(stack), rounded_to_single(b.items, "b"), rounded, options);
    x.assign(rounded.begin(), rounded.end());
    if (task == Task::solve) {
      take_verdicts(run(stack, b.items, x, judging(options)), result);
    }
  } else {
    result = run(stack, b.items, x, options);
  }
  result.summary.seconds.read = read_seconds;
  return finish_batch(request, result, Dense<double>{stack.count, columns, x}, {}, json);
}

}  // namespace thalweg::cli
