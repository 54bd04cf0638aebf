// thalweg solve: one system, one matrix with many right-hand sides or starts, or a stack.
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "cli/report/surfaces.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

Problem problem_of(const SolveRequest& request, const Matrix<double>& matrix, std::vector<double> b,
                   std::vector<double> start) {
  const Surface surface = surface_of(matrix, b);
  const bool is_single = request.is_single();
  auto run = [matrix, b = std::move(b), is_single](const Options& options, std::vector<double>& x) {
    return is_single ? solve_in_single(matrix, b, x, options) : solve(matrix, b, x, options);
  };
  Options hinted = options_of(request, matrix.rows());
  return {Task::solve, {}, std::move(start), std::move(hinted), std::move(run), {surface}};
}

Reply run_columns(const SolveRequest& request, const Matrix<double>& matrix, const Vectors& b,
                  const Vectors& starts) {
  const Index count = b.count == 1 ? starts.count : b.count;
  std::vector<double> x = broadcast(starts, count, request.x0_path);
  const auto run = [&](const Options& options) {
    return request.is_single() ? solve_many_in_single(matrix, b.items, x, options)
                               : solve_many(matrix, b.items, x, options);
  };
  return run_batch(request, options_of(request, matrix.rows()), count, run,
                   {matrix.rows(), count, x, Layout::column_major});
}

}  // namespace

Problem load(const SolveRequest& request) {
  if (request.mpi) {
    throw InvalidInput("--mpi is for one solve, not for a sweep");
  }
  const Matrix<double> matrix = load_matrix(request.matrix);
  return problem_of(request, matrix, load_vector(request.b_path, matrix.rows(), "rows", 1),
                    load_vector(request.x0_path, matrix.rows(), "rows", 0));
}

Reply run(const SolveRequest& request) {
  const Matrices matrices = load_matrices(request.matrix, request.b_path.empty());
  if (const auto* const stack = std::get_if<Stack<double>>(&matrices)) {
    if (request.near_null_space.any()) {
      throw InvalidInput("a near-null space is for amg, which a stack of matrices does not take");
    }
    SystemRequest with_null_space = request;
    with_null_space.options.null_space = options_of(request, stack->members.rows()).null_space;
    return run_stack(with_null_space, *stack, Task::solve);
  }
  const auto& matrix = std::get<Matrix<double>>(matrices);
  Vectors b = load_vectors(request.b_path, matrix.rows(), Layout::column_major, 1);
  Vectors starts = load_vectors(request.x0_path, matrix.rows(), Layout::column_major, 0);
  if (b.count != 1 || starts.count != 1) {
    return run_columns(request, matrix, b, starts);
  }
  return run_once(request,
                  problem_of(request, matrix, std::move(b.items), std::move(starts.items)));
}

}  // namespace thalweg::cli
