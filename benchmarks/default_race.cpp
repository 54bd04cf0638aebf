// The default preconditioner against the best that can be named, set-up included.
#include <cblas.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "entrants.hpp"

namespace race {
namespace {

using enum thalweg::Preconditioner;

constexpr std::array named_kinds{jacobi, block_jacobi, chebyshev, fsai, amg, cholesky};

/// A kind goes on to the race if its trial takes at most so many times the best.
constexpr double near_enough = 1.3;

/// Shorter times are mostly fixed costs.
constexpr double least_seconds = 0.01;

/// Prints a line, and returns the default's time and that of the best named kind.
std::pair<double, double> race_kinds(const std::string& name, const Problem& problem) {
  const auto make = [&](const thalweg::Options& options) {
    return thalweg_entrant(problem, "Thalweg", options);
  };
  std::vector<Entrant> entrants{make({})};
  try_out(entrants[0], problem, true);
  try_out(entrants[0], problem, true);
  const double most_seconds = std::min(2 * entrants[0].trial_seconds + least_seconds, 60.0);
  double least = HUGE_VAL;
  for (const thalweg::Preconditioner kind : named_kinds) {
    if (kind != cholesky || may_factorize_within(problem, most_seconds / 4)) {
      Entrant trial = make({.preconditioner = kind, .max_seconds = most_seconds});
      try_out(trial, problem, true);
      least = std::min(least, trial.trial_seconds);
      Entrant& entrant = entrants.emplace_back(make({.preconditioner = kind}));
      entrant.contender.name = to_string(kind);
      entrant.megabytes = trial.megabytes;
      entrant.trial_seconds = trial.trial_seconds;
    }
  }
  entrants.erase(std::remove_if(entrants.begin() + 1, entrants.end(),
                                [least](const Entrant& entrant) {
                                  return std::isinf(entrant.trial_seconds) ||
                                         entrant.trial_seconds > near_enough * least;
                                }),
                 entrants.end());
  std::ranges::for_each(entrants, touch_memory_first);
  const std::vector<double> seconds = race_entrants(entrants);
  const auto best = std::min_element(seconds.begin() + 1, seconds.end()) - seconds.begin();
  if (!is_root() || best == std::ssize(seconds)) {
    return {seconds[0], HUGE_VAL};
  }
  fmt::print("  {:<22}{:9.1f} {:5}   {:<13}{:9.1f} {:5} {:6.2f}\n", name, 1e3 * seconds[0],
             *entrants[0].steps, entrants[best].contender.name, 1e3 * seconds[best],
             *entrants[best].steps, seconds[0] / seconds[best]);
  return {seconds[0], seconds[best]};
}

void print_heading() {
  if (is_root()) {
    fmt::print(
        "\nMilliseconds and steps of the default and of the best named kind, and the ratio\n");
  }
}

/// Implicit Euler for (M + dt S A S) u = M u_old + dt b, where the diagonal S moves with the time.
class HeatEquation {
public:
  explicit HeatEquation(const std::string& name)
      : stiffness_(problem_named(name)),
        step_(full_problem(
            thalweg::read_matrix(std::filesystem::path(name).replace_extension(".mass.npz")))),
        mass_(step_),
        nodes_(thalweg::read_matrix(std::filesystem::path(name).replace_extension(".coords.npy"))) {
    step_.b = stiffness_.b;
  }

  /// Returns the system of the last step, by which an answer is checked.
  const Problem& last_step() const { return step_; }

  /// Returns the solver's seconds alone, and its steps.
  std::pair<double, Index> run(thalweg::Options options, std::vector<double>& u) {
    constexpr int steps = 50;
    options.device = thalweg::Device::cpu();
    const double most_seconds = options.max_seconds.value_or(HUGE_VAL);
    u.assign(step_.rows, 0);
    std::optional<thalweg::Solver<double>> solver;
    std::pair<double, Index> total{0, 0};
    for (int k = 0; k < steps && total.first < most_seconds; ++k) {
      assemble(k, u);
      total.first += seconds_of([&] {
        if (solver) {
          solver->update(view_of(step_));
        } else {
          solver.emplace(view_of(step_), options);
        }
        total.second += solver->solve(step_.b, u).iterations;
      });
    }
    return total;
  }

private:
  void assemble(int step, const std::vector<double>& u) {
    constexpr double dt = 2e-3;
    const std::span<const double> places = std::get<thalweg::Dense<double>>(nodes_.form()).values;
    std::vector<double> scale(step_.rows);
    for (Index i = 0; i < step_.rows; ++i) {
      scale[i] = 1 + 0.3 * std::sin(0.1 * step + 3 * places[i * nodes_.columns()]);
    }
    step_.b = multiply(mass_, u);
    step_.values = mass_.values;
    for (Index i = 0; i < step_.rows; ++i) {
      step_.b[i] += dt * stiffness_.b[i];
      int place = step_.offsets[i];
      for (int k = stiffness_.offsets[i]; k < stiffness_.offsets[i + 1]; ++k) {
        const int j = stiffness_.columns[k];
        while (step_.columns.at(place) != j) {
          ++place;
        }
        step_.values[place] += dt * (scale[i] * scale[j]) * stiffness_.values[k];
      }
    }
  }

  Problem stiffness_;
  Problem step_;
  Problem mass_;
  thalweg::Matrix<double> nodes_;
};

}  // namespace

void race_default(const std::vector<std::string>& names) {
  print_heading();
  double worst = 0;
  double worst_of_long = 0;
  for (const std::string& name : names) {
    const Problem problem = problem_named(name, true);
    const std::string file = std::filesystem::path(name).filename().string();
    const auto [own, best] = race_kinds(file.substr(0, file.find('.')), problem);
    worst = std::max(worst, own / best);
    worst_of_long = std::max(worst_of_long, own > least_seconds ? own / best : 0);
  }
  if (is_root()) {
    fmt::print("The worst ratio is {:.2f}, and {:.2f} where the default takes over 10 ms\n", worst,
               worst_of_long);
  }
}

void race_time_steps(const std::string& name) {
  if (is_root()) {
    openblas_set_num_threads(rank_count());
    HeatEquation equation(name);
    std::vector<double> u;
    const auto timed = [&](const thalweg::Options& options) {
      const auto outcome = equation.run(options, u);
      if (!options.max_seconds && !(relative_residual(equation.last_step(), u) <= 1e-8)) {
        throw std::runtime_error("the last time step is not solved");
      }
      return outcome;
    };
    const double most_seconds = near_enough * timed({}).first;
    std::vector kinds{automatic};
    std::ranges::copy_if(named_kinds, std::back_inserter(kinds), [&](auto kind) {
      return timed({.preconditioner = kind, .max_seconds = most_seconds}).first < most_seconds;
    });
    constexpr int rounds = 5;
    std::vector<std::vector<std::pair<double, Index>>> outcomes(kinds.size());
    for (std::size_t k = 0; k < rounds * kinds.size(); ++k) {
      outcomes[k % kinds.size()].push_back(timed({.preconditioner = kinds[k % kinds.size()]}));
    }
    fmt::print(
        "\n50 time steps, without their assembly; kinds that are much slower are left out\n");
    for (std::size_t k = 0; k < kinds.size(); ++k) {
      std::ranges::sort(outcomes[k]);
      fmt::print("  {:<14}{:6.2f} s {:6} steps\n", to_string(kinds[k]),
                 outcomes[k][rounds / 2].first, outcomes[k][rounds / 2].second);
    }
  }
  sleep_until_all_arrive();
}

}  // namespace race
