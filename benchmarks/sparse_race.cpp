// Jacobi-CG steps on sparse matrices.
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>

#include "contest.hpp"

namespace race {
namespace {

constexpr Index large_steps = 50;

/// Thalweg comes first.
struct Standings {
  std::vector<Contender> contenders;
  std::vector<double> step_seconds;

  std::size_t fastest_peer() const {
    return std::min_element(step_seconds.begin() + 1, step_seconds.end()) - step_seconds.begin();
  }
  double ratio() const { return step_seconds[fastest_peer()] / step_seconds[0]; }
};

Standings race(const Problem& problem, bool petsc_on_all_ranks, int repeats) {
  std::vector<int> block_sizes{0, 1};
  for (const int size : {2, 3, 6}) {
    if (has_blocks(problem, size)) {
      block_sizes.push_back(size);
    }
  }
  sleep_until_all_arrive();
  Standings standings;
  standings.contenders = {thalweg_contender(view_of(problem), problem.b, problem.steps),
                          eigen_contender(problem, false), eigen_contender(problem, true)};
  for (const int size : block_sizes) {
    standings.contenders.push_back(petsc_contender(problem, size, petsc_on_all_ranks));
  }
  standings.step_seconds =
      run_contest(standings.contenders, repeats, problem.slack,
                  [&](const std::vector<double>& x) { return objective(problem, x); });
  for (double& seconds : standings.step_seconds) {
    seconds /= static_cast<double>(problem.steps);
  }
  return standings;
}

/// Sets the steps to those that Thalweg needs for 1e-8, at most `limit`. Returns how many such
/// solves fill a timing of useful length.
int choose_steps(Problem& problem, Index limit) {
  constexpr double useful_seconds = 0.04;
  int repeats = 0;
  if (is_root()) {
    std::vector<double> x(problem.rows);
    const thalweg::Result result =
        thalweg::solve(view_of(problem), problem.b, x,
                       {.preconditioner = thalweg::Preconditioner::jacobi,
                        .max_iterations = limit,
                        .device = thalweg::Device::cpu(),
                        .history = true});
    follow(problem, result);
    repeats = static_cast<int>(std::ceil(useful_seconds / result.seconds.solve));
  }
  sleep_until_all_arrive();
  MPI_Bcast(&problem.steps, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
  MPI_Bcast(&repeats, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return repeats;
}

}  // namespace

void race_large(const std::vector<std::string>& specifications) {
  std::vector<double> ratios;
  for (const std::string& specification : specifications) {
    Problem problem = full_problem(thalweg::generate(specification));
    problem.b.assign(problem.rows, 1.0);
    const int repeats = choose_steps(problem, large_steps);
    const Standings standings = race(problem, true, repeats);
    if (is_root()) {
      fmt::print("\n{}: {} rows, {} entries, {} steps, PETSc on {} ranks\n", specification,
                 problem.rows, problem.values.size(), problem.steps, rank_count());
      for (std::size_t c = 0; c < standings.contenders.size(); ++c) {
        fmt::print("  {:<22}{:8.2f} ms a step {:6.2f}x   set-up {:5.0f} ms\n",
                   standings.contenders[c].name, 1e3 * standings.step_seconds[c],
                   standings.step_seconds[c] / standings.step_seconds[0],
                   1e3 * standings.contenders[c].setup_seconds);
      }
      ratios.push_back(standings.ratio());
    }
  }
  print_summary(ratios);
}

void race_files(const std::vector<std::string>& paths) {
  if (is_root()) {
    fmt::print("\nFiles, with b = A ones and PETSc on one rank (microseconds a step)\n");
    fmt::print("  {:<24}{:>7}{:>7}{:>10}{:>10}{:>8}\n", "", "rows", "steps", "Thalweg", "peer",
               "ratio");
  }
  std::vector<double> ratios;
  for (const std::string& path : paths) {
    Problem problem = full_problem(thalweg::read_matrix(path));
    problem.b = multiply(problem, std::vector<double>(problem.rows, 1.0));
    const int repeats = choose_steps(problem, std::numeric_limits<int>::max());
    const Standings standings = race(problem, false, repeats);
    if (is_root()) {
      const std::size_t peer = standings.fastest_peer();
      fmt::print("  {:<24}{:>7}{:>7}{:>10.2f}{:>10.2f}{:>7.2f}x  {}\n",
                 std::filesystem::path(path).filename().string(), problem.rows, problem.steps,
                 1e6 * standings.step_seconds[0], 1e6 * standings.step_seconds[peer],
                 standings.ratio(), standings.contenders[peer].name);
      ratios.push_back(standings.ratio());
    }
  }
  print_summary(ratios);
}

}  // namespace race
