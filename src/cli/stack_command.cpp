// thalweg solve and thalweg lstsq on a stack of matrices.
#include <fmt/core.h>

#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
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

Reply run_stack(const SystemRequest& request, const Stack<double>& stack, Task task) {
  const Index columns = stack.members.columns();
  const Vectors b = load_vectors(request.b_path, stack.members.rows(), Layout::row_major, 1);
  if (b.count != 1 && b.count != stack.count) {
    throw InvalidInput(fmt::format("{}: has {} rows, but the stack has {} matrices", request.b_path,
                                   b.count, stack.count));
  }
  std::vector<double> x = broadcast(load_vectors(request.x0_path, columns, Layout::row_major, 0),
                                    stack.count, request.x0_path);
  const auto run = [&](const Options& options) {
    return solve_stack(stack, task, b.items, x, options);
  };
  return run_batch(request, request.options, stack.count, run, {stack.count, columns, x});
}

}  // namespace thalweg::cli
