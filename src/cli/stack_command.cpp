#include "cli/stack_command.hpp"

#include <fmt/core.h>

#include "cli/attended_run.hpp"
#include "cli/batch_outputs.hpp"
#include "cli/inputs.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

BatchResult solve_stack(const Stack<double>& stack, Task task, const std::vector<double>& b,
                        std::vector<double>& x, const Options& options) {
  const bool is_single = options.precision == Precision::in_single;
  if (task == Task::solve) {
    return is_single ? solve_batch_in_single(stack, b, x, options)
                     : solve_batch(stack, b, x, options);
  }
  const auto run_in_single = [&](std::vector<float>& iterates) {
    return lstsq_batch(to_single(stack), to_single(b, "b"), iterates, options);
  };
  return is_single ? from_start_in<float>(x, run_in_single) : lstsq_batch(stack, b, x, options);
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
  BatchResult result = solve_stack(stack, task, b.items, x, options);
  result.summary.seconds.read = read_seconds;
  return finish_batch(request, result, Dense<double>{stack.count, columns, x}, {}, json);
}

}  // namespace thalweg::cli
