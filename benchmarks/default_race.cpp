// Matrix files to a true 1e-8: the default preconditioner, Jacobi, and a direct solver.
#include <cholmod.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "contest.hpp"

namespace race {
namespace {

/// Orders, factorises and solves. Returns nothing if the matrix has no Cholesky factor.
std::vector<double> solve_by_cholmod(Problem& problem) {
  cholmod_common common;
  cholmod_start(&common);
  common.print = 0;
  const auto rows = static_cast<std::size_t>(problem.rows);
  cholmod_sparse matrix{};
  matrix.nrow = matrix.ncol = rows;
  matrix.nzmax = problem.values.size();
  matrix.p = problem.offsets.data();
  matrix.i = problem.columns.data();
  matrix.x = problem.values.data();
  matrix.stype = matrix.sorted = matrix.packed = 1;
  matrix.xtype = CHOLMOD_REAL;
  cholmod_dense b{};
  b.nrow = b.nzmax = b.d = rows;
  b.ncol = 1;
  b.x = problem.b.data();
  b.xtype = CHOLMOD_REAL;

  std::vector<double> answer;
  cholmod_factor* factor = cholmod_analyze(&matrix, &common);
  if (cholmod_factorize(&matrix, factor, &common) != 0 && common.status == CHOLMOD_OK) {
    cholmod_dense* x = cholmod_solve(CHOLMOD_A, factor, &b, &common);
    answer.assign(static_cast<double*>(x->x), static_cast<double*>(x->x) + rows);
    cholmod_free_dense(&x, &common);
  }
  cholmod_free_factor(&factor, &common);
  cholmod_finish(&common);
  return answer;
}

struct Outcome {
  thalweg::Result result;
  std::vector<double> x;
};

Contender iterating(const Problem& problem, thalweg::Preconditioner preconditioner,
                    Outcome& outcome) {
  return {.name = "Thalweg", .solve = [&problem, preconditioner, &outcome] {
            outcome.x.assign(problem.rows, 0.0);
            outcome.result = thalweg::solve(
                view_of(problem), problem.b, outcome.x,
                {.preconditioner = preconditioner, .device = thalweg::Device::cpu()});
          }};
}

}  // namespace

void race_default(const std::vector<std::string>& paths) {
  if (is_root()) {
    fmt::print("\nFiles, with b = A ones, in milliseconds with set-up; * missed 1e-8\n");
    fmt::print("  {:<24}{:>10}{:>10}{:>10}   the default ends with\n", "", "default", "Jacobi",
               "CHOLMOD");
  }
  std::array<double, 3> totals{};
  double worst = 0;
  for (const std::string& path : paths) {
    Problem problem = full_problem(thalweg::read_matrix(path));
    problem.b = multiply(problem, std::vector<double>(problem.rows, 1.0));
    std::array<Outcome, 3> outcomes;
    const std::vector<double> seconds = median_seconds(
        {iterating(problem, thalweg::Preconditioner::automatic, outcomes[0]),
         iterating(problem, thalweg::Preconditioner::jacobi, outcomes[1]),
         {.name = "CHOLMOD", .solve = [&] { outcomes[2].x = solve_by_cholmod(problem); }}},
        3);
    if (!is_root()) {
      continue;
    }
    fmt::print("  {:<24}", std::filesystem::path(path).filename().string());
    for (std::size_t c = 0; c < outcomes.size(); ++c) {
      const std::vector<double>& x = outcomes[c].x;
      const bool solved = !x.empty() && relative_residual(problem, x) <= 1e-8;
      fmt::print("{:>9.2f}{}", 1e3 * seconds[c], solved ? ' ' : '*');
      totals[c] += seconds[c];
    }
    fmt::print("   {} at step {} (Jacobi {})\n", to_string(outcomes[0].result.preconditioner),
               outcomes[0].result.iterations, outcomes[1].result.iterations);
    if (std::max(seconds[0], seconds[1]) > 0.01) {
      worst = std::max(worst, seconds[0] / seconds[1]);
    }
  }
  if (is_root()) {
    fmt::print("  {:<24}{:>9.0f} {:>9.0f} {:>9.0f}\n", "total", 1e3 * totals[0], 1e3 * totals[1],
               1e3 * totals[2]);
    fmt::print("Over 10 ms, the default takes at worst {:.2f} times Jacobi's time\n", worst);
  }
}

}  // namespace race
