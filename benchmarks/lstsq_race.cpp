// Least squares until ||A'r|| has fallen to 1e-8 of ||A'b||. Each peer takes exactly the steps that
// it needs for that, and so pays for no stopping test.
#include <fmt/core.h>
#include <mpi.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "contest.hpp"

namespace race {
namespace {

constexpr double reduction = 1e-8;

/// Features that are correlated with their neighbours, or else ten scattered entries a row.
Rectangle make_rectangle(bool dense) {
  std::mt19937_64 random(1);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11U), -52) - 1; };
  Rectangle problem{.rows = dense ? 200000 : 2000000, .columns = dense ? 500 : 100000};
  const int width = dense ? problem.columns : 10;
  const int stretch = problem.columns / width;
  for (int i = 0; i < problem.rows; ++i) {
    double entry = 0;
    for (int k = 0; k < width; ++k) {
      entry = entry / 2 + uniform();
      problem.values.push_back(entry);
      if (!dense) {
        problem.indices.push_back(k * stretch + static_cast<int>(random() % stretch));
      }
    }
    problem.b.push_back(uniform());
  }
  for (int i = 0; i <= problem.rows && !dense; ++i) {
    problem.offsets.push_back(i * width);
  }
  return problem;
}

struct Quality {
  double objective = 0;
  double gradient_norm = 0;
};

Quality quality_of(const Rectangle& problem, const std::vector<double>& x) {
  const Index width = std::ssize(problem.values) / problem.rows;
  std::vector<double> gradient(problem.columns);
  double objective = 0;
  for (Index i = 0; i < problem.rows; ++i) {
    const auto column = [&](Index k) {
      return problem.is_dense() ? k : problem.indices[i * width + k];
    };
    double residual = -problem.b[i];
    for (Index k = 0; k < width; ++k) {
      residual += problem.values[i * width + k] * x[column(k)];
    }
    for (Index k = 0; k < width; ++k) {
      gradient[column(k)] += problem.values[i * width + k] * residual;
    }
    objective += residual * residual / 2;
  }
  return {objective,
          std::sqrt(std::inner_product(gradient.begin(), gradient.end(), gradient.begin(), 0.0))};
}

/// Whether the contender's answer meets the goal, on every rank.
bool arrives(const Contender& contender, const Rectangle& problem, double goal) {
  int arrived = 0;
  if (contender.on_all_ranks || is_root()) {
    contender.solve();
    const std::vector<double> x = contender.answer();
    arrived = is_root() && quality_of(problem, x).gradient_norm <= goal ? 1 : 0;
  }
  sleep_until_all_arrive();
  MPI_Bcast(&arrived, 1, MPI_INT, 0, MPI_COMM_WORLD);
  return arrived != 0;
}

void race_on(const Rectangle& problem) {
  const double goal =
      reduction * quality_of(problem, std::vector<double>(problem.columns)).gradient_norm;
  const thalweg::Matrix<double> matrix =
      problem.is_dense() ? thalweg::Matrix<double>(thalweg::Dense<double>{
                               problem.rows, problem.columns, problem.values})
                         : thalweg::Csr<double>{problem.rows, problem.columns, problem.offsets,
                                                problem.indices, problem.values};
  std::vector<double> x;
  std::vector<Index> steps(4);
  const auto solve = [&] {
    x.assign(problem.columns, 0);
    steps[0] =
        thalweg::lstsq(matrix, problem.b, x, {.atol = goal, .device = thalweg::Device::cpu()})
            .iterations;
  };
  const std::vector<Contender> contenders{
      {.name = "Thalweg", .solve = solve, .answer = [&] { return x; }},
      eigen_lstsq_contender(problem, &steps[1]),
      petsc_lstsq_contender(problem, &steps[2]),
      scipy_lstsq_contender(problem, &steps[3])};
  if (!arrives(contenders[0], problem, goal)) {
    throw std::runtime_error("Thalweg did not reach the goal");
  }
  MPI_Bcast(steps.data(), 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
  for (std::size_t c = 1; c < contenders.size(); ++c) {
    steps[c] = steps[0];
    while (steps[c] > 1 && arrives(contenders[c], problem, goal)) {
      --steps[c];
    }
    do {
      ++steps[c];
    } while (!arrives(contenders[c], problem, goal) && steps[c] < 2 * steps[0]);
  }

  const std::vector<double> seconds = run_contest(
      contenders, 1, 0,
      [&](const std::vector<double>& answer) { return quality_of(problem, answer).objective; });
  if (is_root()) {
    fmt::print("\nLeast squares, {} x {}, {} entries\n", problem.rows, problem.columns,
               problem.values.size());
    for (std::size_t c = 0; c < contenders.size(); ++c) {
      fmt::print("  {:<12}{:>4} steps {:>7.3f} s\n", contenders[c].name, steps[c], seconds[c]);
    }
    fmt::print("  Thalweg is {:.2f} times as fast as the fastest.\n",
               *std::min_element(seconds.begin() + 1, seconds.end()) / seconds[0]);
  }
}

}  // namespace

void race_lstsq() {
  race_on(make_rectangle(true));
  race_on(make_rectangle(false));
}

}  // namespace race
