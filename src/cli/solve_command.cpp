// thalweg solve: one system, one matrix with many right-hand sides or starts, or a stack.
#include <fmt/core.h>

#include "cli/attended_run.hpp"
#include "cli/batch_outputs.hpp"
#include "cli/inputs.hpp"
#include "cli/report/surfaces.hpp"
#include "cli/stack_command.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

Problem problem_of(const SolveRequest& request, const Matrix<double>& matrix, std::vector<double> b,
                   std::vector<double> start) {
  const Surface surface = surface_of(matrix, b);
  return {Task::solve,
          request.is_single(),
          {},
          std::move(start),
          with_near_null_space(options_of(request), request.near_null_space, matrix.rows()),
          [matrix, b = std::move(b), is_single = request.is_single()](const Options& options,
                                                                      std::vector<double>& x) {
            return is_single ? solve_in_single(matrix, b, x, options)
                             : solve(matrix, b, x, options);
          },
          {surface}};
}

Reply run_columns(const SolveRequest& request, const Matrix<double>& matrix, const Vectors& b,
                  const Vectors& starts, const detail::Stopwatch& stopwatch, bool json) {
  const Index count = b.count == 1 ? starts.count : b.count;
  std::vector<double> x = spread(starts, count, request.x0_path);
  const Options options = attended_batch(
      with_near_null_space(options_of(request), request.near_null_space, matrix.rows()), request,
      count);
  const double read_seconds = stopwatch.seconds();
  BatchResult result = request.is_single() ? solve_many_in_single(matrix, b.items, x, options)
                                           : solve_many(matrix, b.items, x, options);
  result.summary.seconds.read = read_seconds;
  return finish_batch(request, result, Dense<double>{matrix.rows(), count, x, Layout::column_major},
                      {}, json);
}

}  // namespace

std::vector<std::string> inputs_of(const SolveRequest& request) {
  return {request.matrix.name, request.b_path, request.near_null_space.vectors_path,
          request.near_null_space.coordinates_path};
}

Problem load(const SolveRequest& request) {
  if (request.mpi) {
    throw InvalidInput("--mpi is for one solve, not for a sweep");
  }
  const Matrix<double> matrix = load_matrix(request.matrix);
  return problem_of(request, matrix, load_vector(request.b_path, matrix.rows(), "rows", 1),
                    load_vector(request.x0_path, matrix.rows(), "rows", 0));
}

Reply run(const SolveRequest& request, bool json) {
  check_outputs(request, inputs_of(request));
  const detail::Stopwatch stopwatch;
  const Matrices matrices = load_matrices(request.matrix, request.b_path.empty());
  if (const auto* const stack = std::get_if<Stack<double>>(&matrices)) {
    if (!request.near_null_space.vectors_path.empty() ||
        !request.near_null_space.coordinates_path.empty()) {
      throw InvalidInput("a near-null space is for amg, which a stack of matrices does not take");
    }
    return run_stack(request, *stack, Task::solve, stopwatch, json);
  }
  const auto& matrix = std::get<Matrix<double>>(matrices);
  Vectors b = load_vectors(request.b_path, matrix.rows(), Layout::column_major, 1);
  Vectors starts = load_vectors(request.x0_path, matrix.rows(), Layout::column_major, 0);
  if (b.count != 1 || starts.count != 1) {
    return run_columns(request, matrix, b, starts, stopwatch, json);
  }
  return run_once(request, problem_of(request, matrix, std::move(b.items), std::move(starts.items)),
                  stopwatch, json);
}

}  // namespace thalweg::cli
