// The default on finite-element systems, against whichever peer is fastest on each.
#include <fmt/core.h>

#include <filesystem>

#include "entrants.hpp"

namespace race {
namespace {

/// A peer is given up after so many times Thalweg's time.
constexpr double patience = 10;

std::vector<PeerSettings> multigrid_peers() {
  const std::string gamg = "-pc_type gamg -mg_levels_pc_type jacobi ";
  const std::string hmis =
      "-pc_type hypre -pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
      "-pc_hypre_boomeramg_P_max 4 ";
  return {
      {"GAMG", {gamg, gamg + "-mg_levels_ksp_max_it 1 -pc_gamg_threshold 0.01"}},
      {"BoomerAMG",
       {hmis + "-pc_hypre_boomeramg_strong_threshold 0.5", hmis + "-pc_hypre_boomeramg_agg_nl 1",
        "-pc_type hypre -pc_hypre_boomeramg_strong_threshold 0.6"}}};
}

/// On a graph with hubs, GAMG's coarse matrices take more memory than the machine has.
bool has_hubs(const Problem& problem) {
  Index longest = 0;
  for (Index i = 0; i + 1 < std::ssize(problem.offsets); ++i) {
    longest = std::max<Index>(longest, problem.offsets[i + 1] - problem.offsets[i]);
  }
  return longest * problem.rows > 100 * std::ssize(problem.values);
}

Entrant best_peer(const Problem& problem, const PetscSystem& system, double most_seconds) {
  Entrant best = cholmod_entrant(problem);
  if (may_factorize_within(problem, most_seconds / 4)) {
    try_out(best, problem, true);
  }
  for (const PeerSettings& peer : multigrid_peers()) {
    if (peer.name == "GAMG" && has_hubs(problem)) {
      continue;
    }
    const Entrant entrant =
        best_of(peer, system, problem, std::min(most_seconds, best.trial_seconds));
    best = entrant.trial_seconds < best.trial_seconds ? entrant : best;
  }
  return best;
}

}  // namespace

void race_field(const std::vector<std::string>& names) {
  if (is_root()) {
    fmt::print("\nSeconds and steps with set-up, of the default and of the best peer\n");
  }
  std::vector<double> ratios;
  for (const std::string& name : names) {
    const Problem problem = problem_named(name, true);
    const PetscSystem system(problem, has_blocks(problem, 3) ? 3 : 1, false, PETSC_COMM_WORLD);
    std::vector<Entrant> entrants{thalweg_entrant(problem, "Thalweg", {})};
    try_out(entrants[0], problem);
    const double most_seconds = patience * entrants[0].trial_seconds;
    entrants.push_back(best_peer(problem, system, most_seconds));
    const bool has_peer = std::isfinite(entrants[1].trial_seconds);
    entrants.resize(has_peer ? 2 : 1);
    std::ranges::for_each(entrants, touch_memory_first);
    const std::vector<double> seconds = race_entrants(entrants);
    if (is_root()) {
      ratios.push_back(has_peer ? seconds[1] / seconds[0] : patience);
      fmt::print("  {:<22}{:6.3f} {:4}   {:<14}{:6.3f} {:4} {:6.2f}x\n",
                 std::filesystem::path(name).stem().string(), seconds[0], *entrants[0].steps,
                 has_peer ? entrants[1].contender.name : "none in time", ratios.back() * seconds[0],
                 has_peer ? *entrants[1].steps : 0, ratios.back());
    }
  }
  print_summary(ratios);
}

}  // namespace race
