#include "entrants.hpp"

#include <cholmod.h>
#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>

#include "base/buffer.hpp"
#include "direct/fill_estimate.hpp"
#include "peak_memory.hpp"

namespace race {
namespace {

struct Limits {
  double tolerance;
  double deadline;
  double first_norm = 0;
};

PetscErrorCode stop_in_time(KSP /*solver*/, PetscInt step, PetscReal norm,
                            KSPConvergedReason* reason, void* context) {
  Limits& limits = *static_cast<Limits*>(context);
  limits.first_norm = step == 0 ? norm : limits.first_norm;
  int is_late = MPI_Wtime() > limits.deadline ? 1 : 0;
  MPI_Bcast(&is_late, 1, MPI_INT, 0, MPI_COMM_WORLD);
  *reason = is_late != 0 || std::isnan(norm) ? KSP_DIVERGED_ITS : KSP_CONVERGED_ITERATING;
  *reason = norm <= limits.tolerance * limits.first_norm ? KSP_CONVERGED_RTOL : *reason;
  return 0;
}

Entrant petsc_entrant(const PetscSystem& system, const std::string& name,
                      const std::string& options, double tolerance, double most_seconds) {
  Entrant entrant;
  const auto solve = [&system, options, tolerance, most_seconds, steps = entrant.steps] {
    KSP solver = nullptr;
    check(PetscOptionsClear(nullptr));
    check(PetscOptionsInsertString(
        nullptr, ("-ksp_type cg -ksp_norm_type unpreconditioned " + options).c_str()));
    check(KSPCreate(PETSC_COMM_WORLD, &solver));
    check(KSPSetOperators(solver, system.matrix(), system.matrix()));
    check(KSPSetTolerances(solver, tolerance, 0, PETSC_MAX_REAL, PETSC_DEFAULT));
    check(KSPSetFromOptions(solver));
    Limits limits{tolerance, MPI_Wtime() + most_seconds};
    if (std::isfinite(most_seconds)) {
      check(KSPSetConvergenceTest(solver, stop_in_time, &limits, nullptr));
    }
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

/// Orders, factorises and solves. Returns nothing if the matrix has no Cholesky factor.
std::vector<double> solve_by_cholmod(const Problem& problem) {
  cholmod_common common;
  cholmod_start(&common);
  common.print = 0;
  const auto rows = static_cast<std::size_t>(problem.rows);
  cholmod_sparse matrix{};
  matrix.nrow = matrix.ncol = rows;
  matrix.nzmax = problem.values.size();
  matrix.p = const_cast<int*>(problem.offsets.data());
  matrix.i = const_cast<int*>(problem.columns.data());
  matrix.x = const_cast<double*>(problem.values.data());
  matrix.stype = matrix.sorted = matrix.packed = 1;
  matrix.xtype = CHOLMOD_REAL;
  cholmod_dense b{};
  b.nrow = b.nzmax = b.d = rows;
  b.ncol = 1;
  b.x = const_cast<double*>(problem.b.data());
  b.xtype = CHOLMOD_REAL;

  std::vector<double> answer;
  cholmod_factor* factor = cholmod_analyze(&matrix, &common);
  if (cholmod_factorize(&matrix, factor, &common) != 0 && common.status == CHOLMOD_OK) {
    cholmod_dense* x = cholmod_solve(CHOLMOD_A, factor, &b, &common);
    answer.assign(static_cast<double*>(x->x), static_cast<double*>(x->x) + rows);
    cholmod_free_dense(&x, &common);
  }
  cholmod_free_factor(&factor, &common);
  cholmod_finish(&common);
  return answer;
}

}  // namespace

void fit_to_rows(const Problem& problem, Index first, Index rows, thalweg::Options& options) {
  options.device = thalweg::Device::cpu();
  if (problem.tolerance != Problem{}.tolerance) {
    options.rtol = problem.tolerance;
  }
  if (options.preconditioner != thalweg::Preconditioner::automatic &&
      options.preconditioner != thalweg::Preconditioner::amg) {
    return;
  }
  if (const Index width = std::ssize(problem.near_null_space) / std::max<Index>(problem.rows, 1);
      width > 0) {
    options.near_null_space = thalweg::Dense<double>{
        rows, width, std::span(problem.near_null_space).subspan(first * width, rows * width)};
  } else if (!problem.coordinates.empty()) {
    options.coordinates =
        thalweg::Dense<double>{rows / 3, 3, std::span(problem.coordinates).subspan(first, rows)};
  }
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

Entrant cholmod_entrant(const Problem& problem) {
  const auto x = std::make_shared<std::vector<double>>();
  return {{.name = "CHOLMOD",
           .solve = [&problem, x] { *x = solve_by_cholmod(problem); },
           .answer = [x] { return *x; }}};
}

bool may_factorize_within(const Problem& problem, double seconds) {
  using thalweg::detail::FactorSize;
  const auto entries = std::ssize(problem.values);
  const auto is_too_slow = [seconds](const FactorSize& size) {
    return size.dissected().factor_time() > 1e9 * seconds;
  };
  return !is_too_slow(thalweg::detail::estimate_fill(
      {problem.rows, problem.rows, entries, problem.offsets, problem.columns.data()},
      {static_cast<double>(problem.rows), static_cast<double>(entries)}, is_too_slow));
}

void try_out(Entrant& entrant, const Problem& problem, bool may_fail) {
  const Contender& contender = entrant.contender;
  double seconds = 0;
  const double own = peak_bytes_of([&] { seconds = time_solves(contender, 1); }) / 1e6;
  MPI_Allreduce(&own, &entrant.megabytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  const std::vector<double> x = contender.answer();
  if (is_root()) {
    // A peer stops on its recurrence, which may be a little out.
    const double allowed = (contender.name.starts_with("Thalweg") ? 1 : 1.1) * problem.tolerance;
    const double left = x.empty() ? HUGE_VAL : relative_residual(problem, x);
    if (!(left <= allowed) && !may_fail) {
      throw std::runtime_error(
          fmt::format("{} left the relative residual {}", contender.name, left));
    }
    entrant.trial_seconds = left <= allowed ? seconds : HUGE_VAL;
  }
  MPI_Bcast(&entrant.trial_seconds, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
}

Entrant best_of(const PeerSettings& peer, const PetscSystem& system, const Problem& problem,
                double most_seconds) {
  Entrant best;
  for (std::size_t k = 0; k < peer.options.size(); ++k) {
    const auto entrant_within = [&](double seconds) {
      return petsc_entrant(system, fmt::format("{} ({})", peer.name, k + 1), peer.options[k],
                           problem.tolerance, seconds);
    };
    Entrant entrant = entrant_within(most_seconds);
    try_out(entrant, problem, std::isfinite(most_seconds));
    if (entrant.trial_seconds < best.trial_seconds) {
      // The race itself is not slowed by looks at the clock.
      best = entrant_within(HUGE_VAL);
      best.megabytes = entrant.megabytes;
      best.trial_seconds = entrant.trial_seconds;
    }
  }
  return best;
}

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

}  // namespace race
