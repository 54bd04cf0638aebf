// Races Thalweg's default L-BFGS against liblbfgs and Ceres, each in several configurations.
#include "race.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <numeric>
#include <thalweg/thalweg.hpp>

#include "base/stopwatch.hpp"

namespace lbfgs_race {
namespace {

struct Entrant {
  std::string name;
  std::function<void(const Task&, std::vector<double>&)> run;
  std::vector<double> seconds{};
  double evaluations = 0;
  bool arrived = true;
};

void run_thalweg(const Task& task, std::vector<double>& x) {
  const auto evaluate = [&](std::span<const double> at, std::span<double> gradient) {
    return task.evaluate(at.data(), gradient.data());
  };
  thalweg::minimize({.value_and_gradient = evaluate}, x, {.atol = task.tolerance});
}

std::vector<Entrant> entrants() {
  using namespace std::placeholders;
  std::vector<Entrant> all{{"Thalweg", run_thalweg}};
  for (const int pairs : {6, 10, 20}) {
    all.push_back(
        {fmt::format("liblbfgs, {} pairs", pairs), std::bind(run_liblbfgs, _1, pairs, _2)});
    for (const bool scaled : {false, true}) {
      all.push_back({fmt::format("Ceres, {} pairs{}", pairs, scaled ? ", scaled" : ""),
                     std::bind(run_ceres, _1, pairs, scaled, _2)});
    }
  }
  return all;
}

double gradient_norm(const Task& task, const std::vector<double>& x) {
  std::vector<double> gradient(x.size());
  task.evaluate(x.data(), gradient.data());
  return std::sqrt(std::inner_product(gradient.begin(), gradient.end(), gradient.begin(), 0.0));
}

void time_once(const Task& task, Entrant& entrant) {
  Task counted = task;
  entrant.evaluations = 0;
  counted.evaluate = [&](const double* x, double* gradient) {
    ++entrant.evaluations;
    return task.evaluate(x, gradient);
  };
  std::vector<double> x = task.start;
  const thalweg::detail::Stopwatch stopwatch;
  entrant.run(counted, x);
  entrant.seconds.push_back(stopwatch.seconds());
  entrant.arrived = entrant.arrived && gradient_norm(task, x) <= task.tolerance;
}

void race(Task task, double reduction) {
  constexpr int rounds = 5;
  task.tolerance = reduction * gradient_norm(task, task.start);
  std::vector<Entrant> all = entrants();
  for (int round = 0; round < rounds; ++round) {
    for (Entrant& entrant : all) {
      time_once(task, entrant);
    }
  }
  fmt::print("\n{}, {} variables, until the gradient has fallen to {:g}\n", task.name,
             task.start.size(), reduction);
  double fewest = INFINITY;
  double fastest = INFINITY;
  for (Entrant& entrant : all) {
    std::ranges::sort(entrant.seconds);
    fmt::print("  {:<26}{:>5} evaluations {:>8.3f} s{}\n", entrant.name, entrant.evaluations,
               entrant.seconds[rounds / 2], entrant.arrived ? "" : "  (gave up before the goal)");
    if (&entrant != all.data() && entrant.arrived) {
      fewest = std::min(fewest, entrant.evaluations);
      fastest = std::min(fastest, entrant.seconds[rounds / 2]);
    }
  }
  if (!all[0].arrived) {
    throw std::runtime_error("Thalweg did not reach the goal");
  }
  fmt::print(
      "  Thalweg takes {:.2f} times the fewest evaluations, and is {:.2f} times as fast as "
      "the fastest.\n",
      all[0].evaluations / fewest, fastest / all[0].seconds[rounds / 2]);
}

}  // namespace
}  // namespace lbfgs_race

/// The arguments are LIBSVM files.
int main(int argc, char** argv) try {
  lbfgs_race::race(lbfgs_race::extended_rosenbrock(1000000), 1e-8);
  for (int k = 1; k < argc; ++k) {
    lbfgs_race::race(lbfgs_race::logistic_regression(argv[k]), 1e-6);
  }
} catch (const std::exception& error) {
  std::cerr << "lbfgs_race: " << error.what() << '\n';
  return 1;
}
