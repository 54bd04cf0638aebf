// Jacobi-CG steps on sparse matrices.
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>
#include <numeric>
#include <set>

#include "contest.hpp"

namespace race {
namespace {

constexpr Index large_steps = 50;

Problem full_problem(const thalweg::Matrix<double>& matrix) {
  const auto& csr = std::get<thalweg::Csr<double>>(matrix.form());
  const auto for_each_entry = [&](const auto& visit) {
    for (Index i = 0; i < csr.rows; ++i) {
      for (Index k = csr.row_offsets[i]; k < csr.row_offsets[i + 1]; ++k) {
        const Index j = csr.column_indices[k];
        visit(i, j, csr.values[k]);
        if (csr.triangle == thalweg::Triangle::lower && j != i) {
          visit(j, i, csr.values[k]);
        }
      }
    }
  };
  Problem problem;
  problem.rows = csr.rows;
  problem.offsets.resize(csr.rows + 1);
  for_each_entry([&](Index i, Index /*j*/, double /*value*/) { ++problem.offsets[i + 1]; });
  std::partial_sum(problem.offsets.begin(), problem.offsets.end(), problem.offsets.begin());
  problem.columns.resize(problem.offsets.back());
  problem.values.resize(problem.offsets.back());
  std::vector<int> next = problem.offsets;
  for_each_entry([&](Index i, Index j, double value) {
    problem.columns[next[i]] = static_cast<int>(j);
    problem.values[next[i]++] = value;
  });
  return problem;
}

thalweg::Csr<double> view_of(const Problem& problem) {
  return {problem.rows, problem.rows, problem.offsets, problem.columns, problem.values};
}

std::vector<double> multiply(const Problem& problem, const std::vector<double>& x) {
  std::vector<double> y(problem.rows);
  for (Index i = 0; i < problem.rows; ++i) {
    for (int k = problem.offsets[i]; k < problem.offsets[i + 1]; ++k) {
      y[i] += problem.values[k] * x[problem.columns[k]];
    }
  }
  return y;
}

/// Whether square blocks of this size would be at least two thirds full.
bool has_blocks(const Problem& problem, int size) {
  if (problem.rows % size != 0) {
    return false;
  }
  Index padded = 0;
  for (Index top = 0; top < problem.rows; top += size) {
    std::set<int> blocks;
    for (int k = problem.offsets[top]; k < problem.offsets[top + size]; ++k) {
      blocks.insert(problem.columns[k] / size);
    }
    padded += std::ssize(blocks) * size * size;
  }
  return 2 * padded <= 3 * std::ssize(problem.values);
}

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
  const auto objective = [&](const std::vector<double>& x) {
    const std::vector<double> product = multiply(problem, x);
    return std::inner_product(x.begin(), x.end(), product.begin(), 0.0) / 2 -
           std::inner_product(x.begin(), x.end(), problem.b.begin(), 0.0);
  };
  standings.step_seconds = run_contest(standings.contenders, repeats, problem.slack, objective);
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
    problem.slack = result.history[result.iterations - result.iterations / 10].objective -
                    result.history.back().objective;
    problem.steps = result.iterations;
    repeats = static_cast<int>(std::ceil(useful_seconds / result.seconds.solve));
  }
  sleep_until_all_arrive();
  MPI_Bcast(&problem.steps, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
  MPI_Bcast(&repeats, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return repeats;
}

void print_summary(const std::vector<double>& ratios) {
  if (!is_root() || ratios.empty()) {
    return;
  }
  double log_sum = 0;
  for (const double ratio : ratios) {
    log_sum += std::log(ratio);
  }
  fmt::print("Against the fastest peer: geometric mean {:.2f}x, least {:.2f}x\n",
             std::exp(log_sum / static_cast<double>(ratios.size())), std::ranges::min(ratios));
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
