// PETSc's Jacobi-CG, or steepest descent from its operations, for a fixed number of steps.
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
      : system_(problem, std::max(block_size, 1), block_size != 0, communicator),
        problem_(problem) {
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
    check(VecDuplicateVecs(system_.b(), 3, &work_));
  }

  PetscSolver(const PetscSolver&) = delete;
  PetscSolver& operator=(const PetscSolver&) = delete;

  ~PetscSolver() {
    VecDestroyVecs(3, &work_);
    KSPDestroy(&solver_);
  }

  void solve() {
    if (problem_.is_steepest) {
      descend();
    } else {
      check(KSPSolve(solver_, system_.b(), system_.x()));
    }
  }

  std::vector<double> gather_answer() const { return gather(system_.x()); }

private:
  void descend() {
    Vec r = work_[0];
    Vec z = work_[1];
    Vec q = work_[2];
    PC jacobi = nullptr;
    check(KSPGetPC(solver_, &jacobi));
    check(VecCopy(system_.b(), r));
    check(VecSet(system_.x(), 0));
    for (Index step = 0; step < problem_.steps; ++step) {
      check(PCApply(jacobi, r, z));
      check(MatMult(system_.matrix(), z, q));
      PetscScalar dots[2] = {};
      const Vec others[] = {r, q};
      check(VecMDot(z, 2, others, dots));
      check(VecAXPY(system_.x(), dots[0] / dots[1], z));
      check(VecAXPY(r, -dots[0] / dots[1], q));
    }
  }

  PetscSystem system_;
  const Problem& problem_;
  Vec* work_ = nullptr;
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
