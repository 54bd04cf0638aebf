// Fits a Gaussian peak on a background to a million noisy points, against Ceres.
#include <ceres/autodiff_cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <random>
#include <thalweg/thalweg.hpp>

#include "base/stopwatch.hpp"
#include "peak.hpp"

namespace {

using fit_race::Peak;

constexpr int points = 1000000;
using Parameters = std::vector<double>;

thalweg::Table make_table() {
  std::mt19937_64 random(1);
  std::normal_distribution<double> noise(0, 0.3);
  thalweg::Table table{{{"x", {}}, {"y", {}}}};
  for (int i = 0; i < points; ++i) {
    const double x = 10.0 * i / points;
    table.columns[0].values.push_back(x);
    table.columns[1].values.push_back(5 * std::exp(-std::pow((x - 4) / 1.5, 2) / 2) + 1 +
                                      noise(random));
  }
  return table;
}

/// Ceres' tolerance is on the square of the share that Thalweg's is on.
void fit_by_thalweg(const thalweg::Table& table, Parameters& p) {
  const thalweg::Model model(fit_race::peak_formula, table, {"a", "m", "s", "c"});
  thalweg::fit({.model = model}, p, {.rtol = 1e-6});
}

void fit_by_ceres(const thalweg::Table& table, int block, ceres::LinearSolverType solver,
                  Parameters& p) {
  ceres::Problem problem;
  for (int first = 0; first < points; first += block) {
    auto* const peak =
        new Peak{&table.columns[0].values[first], &table.columns[1].values[first], block};
    problem.AddResidualBlock(new ceres::AutoDiffCostFunction<Peak, ceres::DYNAMIC, 4>(peak, block),
                             nullptr, p.data());
  }
  ceres::Solver::Options options;
  options.linear_solver_type = solver;
  options.num_threads = thalweg::cpu_threads();
  options.function_tolerance = 1e-12;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

struct Runner {
  std::string name;
  std::function<void(Parameters&)> run;
  std::vector<double> seconds{};
};

void race_fits() {
  constexpr int rounds = 5;
  const thalweg::Table table = make_table();
  std::vector<Runner> all{{"Thalweg", [&](Parameters& p) { fit_by_thalweg(table, p); }}};
  for (const int block : {1, 1000}) {
    for (const auto solver : {ceres::DENSE_QR, ceres::DENSE_NORMAL_CHOLESKY}) {
      all.push_back(
          {fmt::format("Ceres, {}, {} points a block", ceres::LinearSolverTypeToString(solver),
                       block),
           [&table, block, solver](Parameters& p) { fit_by_ceres(table, block, solver, p); }});
    }
  }
  Parameters expected;
  for (int round = 0; round < rounds; ++round) {
    for (Runner& runner : all) {
      Parameters p{3, 5, 1, 0};
      const thalweg::detail::Stopwatch stopwatch;
      runner.run(p);
      runner.seconds.push_back(stopwatch.seconds());
      expected = expected.empty() ? p : expected;
      if (!std::ranges::equal(p, expected,
                              [](double a, double b) { return std::abs(a - b) < 1e-6; })) {
        throw std::runtime_error(runner.name + " found another fit");
      }
    }
  }
  fmt::print("\nA peak of 4 parameters through {} points\n", points);
  std::vector<double> medians;
  for (Runner& runner : all) {
    std::ranges::sort(runner.seconds);
    medians.push_back(runner.seconds[rounds / 2]);
    fmt::print("  {:<52}{:>7.3f} s\n", runner.name, medians.back());
  }
  fmt::print("  Thalweg is {:.2f} times as fast as the fastest.\n",
             *std::min_element(medians.begin() + 1, medians.end()) / medians[0]);
}

}  // namespace

int main() try { race_fits(); } catch (const std::exception& error) {
  std::cerr << "fit_race: " << error.what() << '\n';
  return 1;
}
