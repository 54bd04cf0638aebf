// Steps of Jacobi-CG or steepest descent on sparse matrices.
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>
#include <thalweg/mpi.hpp>

#include "rank_rows.hpp"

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

Contender thalweg_on_ranks(const Problem& problem) {
  const auto own = std::make_shared<RankRows>(problem);
  const thalweg::Options options{.preconditioner = thalweg::Preconditioner::jacobi,
                                 .max_iterations = problem.steps,
                                 .device = thalweg::Device::cpu(),
                                 .communicator = thalweg::communicator(MPI_COMM_WORLD)};
  std::shared_ptr<thalweg::Solver<double>> solver;
  const double setup = seconds_of(
      [&] { solver = std::make_shared<thalweg::Solver<double>>(own->matrix(), options); });
  const auto solve = [=, &problem] {
    std::ranges::fill(own->x, 0.0);
    if (solver->solve(own->b(), own->x).iterations != problem.steps) {
      throw std::runtime_error("Thalweg took fewer steps than the race is over");
    }
  };
  return {.name = "Thalweg, on ranks",
          .on_all_ranks = true,
          .setup_seconds = setup,
          .solve = solve,
          .answer = [own] { return own->answer(); }};
}

/// Who runs on all ranks.
enum class Spread { nobody, petsc, both };

Standings race(const Problem& problem, Spread spread, int repeats) {
  std::vector<int> block_sizes{0, 1};
  for (const int size : {2, 3, 6}) {
    if (has_blocks(problem, size)) {
      block_sizes.push_back(size);
    }
  }
  sleep_until_all_arrive();
  Standings standings;
  if (spread == Spread::both) {
    standings.contenders = {thalweg_on_ranks(problem)};
  } else {
    standings.contenders = {
        thalweg_contender(view_of(problem), problem.b, problem.steps, problem.is_steepest),
        eigen_contender(problem, false), eigen_contender(problem, true)};
  }
  for (const int size : block_sizes) {
    standings.contenders.push_back(petsc_contender(problem, size, spread != Spread::nobody));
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
    const thalweg::Result result = thalweg::solve(
        view_of(problem), problem.b, x,
        {.method = problem.is_steepest ? thalweg::Method::steepest : thalweg::Method::cg,
         .preconditioner = thalweg::Preconditioner::jacobi,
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

void race_each(const std::vector<std::string>& names, Spread spread, bool is_steepest) {
  std::vector<double> ratios;
  for (const std::string& name : names) {
    const bool is_file = std::filesystem::exists(name);
    Problem problem = full_problem(is_file ? thalweg::read_matrix(name) : thalweg::generate(name));
    problem.is_steepest = is_steepest;
    problem.b.assign(problem.rows, 1.0);
    const int repeats = choose_steps(problem, large_steps);
    const Standings standings = race(problem, spread, repeats);
    if (is_root()) {
      fmt::print("\n{}: {} rows, {} entries, {} steps, PETSc on {} ranks\n",
                 std::filesystem::path(name).stem().string(), problem.rows, problem.values.size(),
                 problem.steps, rank_count());
      for (std::size_t c = 0; c < standings.contenders.size(); ++c) {
        fmt::print("  {:<22}{:8.2f} ms a step {:6.2f}x   set-up {:5.0f} ms\n",
                   standings.contenders[c].name, 1e3 * standings.step_seconds[c],
                   standings.step_seconds[c] / standings.step_seconds[0],
                   1e3 * standings.contenders[c].setup_seconds);
      }
      ratios.push_back(standings.ratio());
    }
    if (spread == Spread::petsc && !is_file) {
      report_streaming(problem);
    }
  }
  print_summary(ratios);
}

}  // namespace

void race_large(const std::vector<std::string>& names, bool is_steepest) {
  race_each(names, Spread::petsc, is_steepest);
}

void race_on_ranks(const std::vector<std::string>& specifications) {
  race_each(specifications, Spread::both, false);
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
    const Standings standings = race(problem, Spread::nobody, repeats);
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
