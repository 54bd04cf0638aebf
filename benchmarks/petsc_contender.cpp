// PETSc's Jacobi-CG, for a fixed number of steps.
#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "contest.hpp"
#include "petsc.hpp"

namespace race {
namespace {

class PetscSolver {
public:
  PetscSolver(const Problem& problem, int block_size, MPI_Comm communicator)
      : system_(problem, std::max(block_size, 1), block_size != 0, communicator) {
    PC preconditioner = nullptr;
    check(KSPCreate(communicator, &solver_));
    check(KSPSetOperators(solver_, system_.matrix(), system_.matrix()));
    check(KSPSetType(solver_, KSPCG));
    check(KSPGetPC(solver_, &preconditioner));
    check(PCSetType(preconditioner, PCJACOBI));
    // The cheapest stopping test: it reuses r'z, where the others need a pass of their own.
    check(KSPSetNormType(solver_, KSP_NORM_NATURAL));
    check(KSPSetTolerances(solver_, 0, 0, PETSC_MAX_REAL, static_cast<PetscInt>(problem.steps)));
    check(KSPSetUp(solver_));
  }

  PetscSolver(const PetscSolver&) = delete;
  PetscSolver& operator=(const PetscSolver&) = delete;

  ~PetscSolver() { KSPDestroy(&solver_); }

  void solve() { check(KSPSolve(solver_, system_.b(), system_.x())); }

  std::vector<double> gather_answer() const { return gather(system_.x()); }

private:
  PetscSystem system_;
  KSP solver_ = nullptr;
};

}  // namespace

Contender petsc_contender(const Problem& problem, int block_size, bool on_all_ranks) {
  if (on_all_ranks) {
    sleep_until_all_arrive();
  } else if (!is_root()) {
    return {};
  }
  std::shared_ptr<PetscSolver> solver;
  const double setup = seconds_of([&] {
    solver = std::make_shared<PetscSolver>(problem, block_size,
                                           on_all_ranks ? PETSC_COMM_WORLD : PETSC_COMM_SELF);
  });
  return {.name = block_size == 0 ? "PETSc AIJ" : fmt::format("PETSc SBAIJ({})", block_size),
          .on_all_ranks = on_all_ranks,
          .setup_seconds = setup,
          .solve = [solver] { solver->solve(); },
          .answer = [solver] { return solver->gather_answer(); }};
}

}  // namespace race
