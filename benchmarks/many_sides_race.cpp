// Jacobi-CG steps for 32 right-hand sides at once, against PETSc taking one at a time.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "contest.hpp"

namespace race {

void race_many_sides() {
  constexpr Index sides = 32;
  Problem problem = full_problem(thalweg::generate("elasticity3d:40"));
  // By 150 steps, rounding alone has parted the codes' objectives in the sixth digit.
  problem.steps = 100;
  std::vector<double> b(sides * problem.rows);
  for (Index k = 0; k < std::ssize(b); ++k) {
    const Index side = k / problem.rows;
    b[k] = 1 + std::sin(static_cast<double>(side * k) / 1000);
  }
  problem.b.assign(b.begin(), b.begin() + problem.rows);

  std::vector<double> x(b.size());
  const auto together = [&] {
    std::ranges::fill(x, 0.0);
    const thalweg::BatchResult result =
        thalweg::solve_many(view_of(problem), b, x,
                            {.preconditioner = thalweg::Preconditioner::jacobi,
                             .max_iterations = problem.steps,
                             .device = thalweg::Device::cpu()});
    if (!std::ranges::all_of(result.members, [&](const thalweg::Member& member) {
          return member.iterations == problem.steps;
        })) {
      throw std::runtime_error("Thalweg took fewer steps than the race is over");
    }
  };
  // The others are timed on the first right-hand side, since a step costs the same for each.
  const std::vector<Contender> contenders{
      {.name = "Thalweg, all at once",
       .solve = together,
       .answer = [&] { return std::vector<double>(x.begin(), x.begin() + problem.rows); }},
      thalweg_contender(view_of(problem), problem.b, problem.steps),
      petsc_contender(problem, 0, true),
      petsc_contender(problem, 3, true)};
  const std::vector<double> seconds =
      run_contest(contenders, 1, 0,
                  [&](const std::vector<double>& answer) { return objective(problem, answer); });
  if (is_root()) {
    fmt::print(
        "\n{} right-hand sides on elasticity3d:40, {} steps; only the first has its set-up "
        "counted\n",
        sides, problem.steps);
    for (std::size_t c = 0; c < contenders.size(); ++c) {
      const double total = seconds[c] * (c == 0 ? 1 : sides);
      fmt::print("  {:<24}{:8.1f} ms a step for all {:6.2f}x\n", contenders[c].name,
                 1e3 * total / static_cast<double>(problem.steps), total / seconds[0]);
    }
  }
}

}  // namespace race
