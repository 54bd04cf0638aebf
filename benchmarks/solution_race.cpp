// Time and memory to a true relative residual of 1e-8 on large problems, set-up included.
#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "entrants.hpp"
#include "rank_rows.hpp"

namespace race {
namespace {

std::vector<PeerSettings> peer_settings() {
  const std::string gamg = "-pc_type gamg -mg_levels_pc_type jacobi ";
  const std::string hmis =
      "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
      "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF ";
  const std::string hypre = hmis + "-pc_hypre_boomeramg_agg_nl 1 ";
  const std::string threshold = "-pc_hypre_boomeramg_strong_threshold ";
  const std::string one_way =
      "-pc_hypre_boomeramg_relax_type_down SOR/Jacobi "
      "-pc_hypre_boomeramg_relax_type_up backward-SOR/Jacobi ";
  return {{"PETSc block ICC", {"-pc_type bjacobi -sub_pc_type icc"}, false},
          {"PETSc GAMG", {gamg, gamg + "-mg_levels_ksp_max_it 1 -pc_gamg_threshold 0.01"}},
          {"hypre BoomerAMG",
           {hypre, hypre + one_way, hypre + one_way + threshold + "0.5", hmis + threshold + "0.5",
            hmis + one_way + threshold + "0.5", "-pc_type hypre " + threshold + "0.6"}}};
}

Entrant thalweg_on_ranks(const Problem& problem) {
  Entrant entrant;
  const auto own = std::make_shared<RankRows>(problem);
  thalweg::Options options{.communicator = thalweg::communicator(MPI_COMM_WORLD)};
  fit_to_rows(problem, own->first(), std::ssize(own->x), options);
  const auto solve = [own, options, steps = entrant.steps] {
    std::ranges::fill(own->x, 0.0);
    *steps = thalweg::solve(own->matrix(), own->b(), own->x, options).iterations;
  };
  entrant.contender = {
      .name = "Thalweg, on ranks", .on_all_ranks = true, .solve = solve, .answer = [own] {
        return own->answer();
      }};
  return entrant;
}

}  // namespace

void race_to_solution(const std::vector<std::string>& names, bool on_ranks) {
  std::vector<double> ratios;
  for (const std::string& name : names) {
    const Problem problem = problem_named(name);
    const PetscSystem system(problem, has_blocks(problem, 3) ? 3 : 1, false, PETSC_COMM_WORLD);
    const Entrant on_threads = thalweg_entrant(problem, "Thalweg", {});
    std::vector<Entrant> entrants =
        on_ranks
            ? std::vector{thalweg_on_ranks(problem), on_threads}
            : std::vector{on_threads, thalweg_entrant(problem, "Thalweg, mixed",
                                                      {.precision = thalweg::Precision::mixed})};
    const auto first_peer = std::ssize(entrants);
    for (Entrant& entrant : entrants) {
      try_out(entrant, problem);
    }
    for (const PeerSettings& peer : peer_settings()) {
      if (peer.is_multigrid || !on_ranks) {
        entrants.push_back(best_of(peer, system, problem));
      }
    }
    if (on_ranks) {
      std::ranges::for_each(entrants, touch_memory_first);
    }
    const std::vector<double> seconds = race_entrants(entrants);
    if (is_root()) {
      fmt::print("\n{} to a true {}, peers on {} ranks\n", name, problem.tolerance, rank_count());
      for (std::size_t c = 0; c < entrants.size(); ++c) {
        fmt::print("  {:<22}{:7.2f} s {:6.2f}x {:5} steps {:6.0f} MB\n", entrants[c].contender.name,
                   seconds[c], seconds[c] / seconds[0], *entrants[c].steps, entrants[c].megabytes);
      }
      ratios.push_back(*std::min_element(seconds.begin() + first_peer, seconds.end()) / seconds[0]);
    }
  }
  print_summary(ratios);
}

void report_growth() {
  if (is_root()) {
    fmt::print("\nMultigrid to a true {}, set-up included\n", Problem{}.tolerance);
  }
  for (const std::string specification : {"poisson3d:64", "poisson3d:128", "poisson3d:256"}) {
    const Problem problem = is_root() ? problem_named(specification) : Problem{};
    Entrant entrant =
        thalweg_entrant(problem, "Thalweg", {.preconditioner = thalweg::Preconditioner::amg});
    try_out(entrant, problem);
    const double seconds = race_entrants({entrant})[0];
    if (is_root()) {
      const auto rows = static_cast<double>(problem.rows);
      fmt::print("  {:<16}{:4} steps {:6.2f} microseconds and {:4.0f} bytes an unknown\n",
                 specification, *entrant.steps, 1e6 * seconds / rows,
                 1e6 * entrant.megabytes / rows);
    }
  }
}

}  // namespace race
