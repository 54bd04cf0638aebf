// Time and memory to a true relative residual of 1e-8 on large problems, set-up included.
#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "base/buffer.hpp"
#include "peak_memory.hpp"
#include "petsc.hpp"
#include "rank_rows.hpp"

namespace race {
namespace {

constexpr double tolerance = 1e-8;

struct Entrant {
  Contender contender;
  /// Of the last solve.
  std::shared_ptr<Index> steps = std::make_shared<Index>();
  double megabytes = 0;
};

struct PeerSettings {
  std::string name;
  /// The fastest of these, in a trial, goes on to the race.
  std::vector<std::string> options;
  bool is_multigrid = true;
};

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

Entrant petsc_entrant(const PetscSystem& system, const std::string& name,
                      const std::string& options) {
  Entrant entrant;
  const auto solve = [&system, options, steps = entrant.steps] {
    KSP solver = nullptr;
    check(PetscOptionsClear(nullptr));
    check(PetscOptionsInsertString(
        nullptr, ("-ksp_type cg -ksp_norm_type unpreconditioned " + options).c_str()));
    check(KSPCreate(PETSC_COMM_WORLD, &solver));
    check(KSPSetOperators(solver, system.matrix(), system.matrix()));
    check(KSPSetTolerances(solver, tolerance, 0, PETSC_MAX_REAL, PETSC_DEFAULT));
    check(KSPSetFromOptions(solver));
    check(KSPSolve(solver, system.b(), system.x()));
    PetscInt taken = 0;
    check(KSPGetIterationNumber(solver, &taken));
    *steps = taken;
    check(KSPDestroy(&solver));
    check(PetscOptionsClear(nullptr));
  };
  entrant.contender = {.name = name, .on_all_ranks = true, .solve = solve, .answer = [&system] {
                         return gather(system.x());
                       }};
  return entrant;
}

/// Completes the options for so many rows from the `first` on.
void fit_to_rows(const Problem& problem, Index first, Index rows, thalweg::Options& options) {
  options.device = thalweg::Device::cpu();
  if (!problem.coordinates.empty()) {
    options.coordinates =
        thalweg::Dense<double>{rows / 3, 3, std::span(problem.coordinates).subspan(first, rows)};
  }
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

Entrant thalweg_entrant(const Problem& problem, const std::string& name, thalweg::Options options) {
  Entrant entrant;
  fit_to_rows(problem, 0, problem.rows, options);
  const auto x = std::make_shared<std::vector<double>>(problem.rows);
  const auto solve = [&problem, options, x, steps = entrant.steps] {
    std::ranges::fill(*x, 0.0);
    *steps = thalweg::solve(view_of(problem), problem.b, *x, options).iterations;
  };
  entrant.contender = {.name = name, .solve = solve, .answer = [x] { return *x; }};
  return entrant;
}

/// Runs it once, measures its memory on all ranks and checks its answer. Returns the seconds.
double try_out(Entrant& entrant, const Problem& problem) {
  const Contender& contender = entrant.contender;
  double seconds = 0;
  const double own = peak_bytes_of([&] { seconds = time_solves(contender, 1); }) / 1e6;
  MPI_Allreduce(&own, &entrant.megabytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  MPI_Bcast(&seconds, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  const std::vector<double> x = contender.answer();
  // A peer stops on its recurrence, which may be a little out.
  const double allowed = contender.name.starts_with("Thalweg") ? tolerance : 1.1 * tolerance;
  if (is_root() && !(relative_residual(problem, x) <= allowed)) {
    throw std::runtime_error(fmt::format("{} left the relative residual {}", contender.name,
                                         relative_residual(problem, x)));
  }
  return seconds;
}

Entrant best_of(const PeerSettings& peer, const PetscSystem& system, const Problem& problem) {
  Entrant best;
  double least = HUGE_VAL;
  for (std::size_t k = 0; k < peer.options.size(); ++k) {
    Entrant entrant =
        petsc_entrant(system, fmt::format("{} ({})", peer.name, k + 1), peer.options[k]);
    if (const double seconds = try_out(entrant, problem); seconds < least) {
      least = seconds;
      best = entrant;
    }
  }
  return best;
}

/// A virtual machine may give free pages back to its host, and is then slow to touch them again.
/// That favours whoever runs just after a contender that has freed as much, unless all begin like
/// this.
void touch_memory_first(Entrant& entrant) {
  entrant.contender.prepare = [bytes = static_cast<Index>(1.5e6 * entrant.megabytes)] {
    std::ranges::fill(thalweg::detail::cpu::Buffer<char>(bytes / rank_count()), 1);
  };
}

std::vector<double> race_entrants(const std::vector<Entrant>& entrants) {
  std::vector<Contender> contenders(entrants.size());
  std::ranges::transform(entrants, contenders.begin(), &Entrant::contender);
  return median_seconds(contenders, 1);
}

Problem generated(const std::string& specification) {
  Problem problem = full_problem(thalweg::generate(specification));
  problem.b.assign(problem.rows, 1.0);
  return problem;
}

/// A file NAME.npz has its b in NAME.b.npy. If NAME.coords.npy has a node for every three rows, the
/// problem is one of elasticity.
Problem problem_named(const std::string& name) {
  if (!name.ends_with(".npz")) {
    return generated(name);
  }
  const auto beside = [&](const char* ending) {
    return std::filesystem::path(name).replace_extension(ending);
  };
  Problem problem = full_problem(thalweg::read_matrix(name));
  problem.b = thalweg::read_vector(beside(".b.npy"));
  if (exists(beside(".coords.npy"))) {
    const thalweg::Matrix<double> nodes = thalweg::read_matrix(beside(".coords.npy"));
    const std::span<const double> items = std::get<thalweg::Dense<double>>(nodes.form()).values;
    if (3 * nodes.rows() == problem.rows && nodes.columns() == 3) {
      problem.coordinates.assign(items.begin(), items.end());
    }
  }
  return problem;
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
      fmt::print("\n{} to a true {}, peers on {} ranks\n", name, tolerance, rank_count());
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
    fmt::print("\nMultigrid to a true {}, set-up included\n", tolerance);
  }
  for (const std::string specification : {"poisson3d:64", "poisson3d:128", "poisson3d:256"}) {
    const Problem problem = is_root() ? generated(specification) : Problem{};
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
