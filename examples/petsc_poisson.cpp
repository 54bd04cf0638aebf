// An ordinary PETSc program that solves -u_xx - u_yy + c u = f on the unit square, for two values
// of c. One line puts Thalweg under it.
//
//   mpirun -np 3 petsc_poisson -ksp_type cg        Thalweg preconditions PETSc's CG.
//   mpirun -np 3 petsc_poisson -ksp_type preonly   Thalweg is the whole solver.
#include <petscdmda.h>

#include <array>

#include "petsc_adapter.hpp"

namespace {

/// Assembles the five-point stencil on the interior points, with u = 0 on the boundary. The stencil
/// is exact for the solution x (1 - x) y (1 - y), so any error is the solver's.
PetscErrorCode assemble(DM grid, double c, Mat matrix, Vec f, Vec exact) {
  DMDALocalInfo own;
  PetscScalar** loads = nullptr;
  PetscScalar** answers = nullptr;
  PetscCall(DMDAGetLocalInfo(grid, &own));
  PetscCall(DMDAVecGetArray(grid, f, static_cast<void*>(&loads)));
  PetscCall(DMDAVecGetArray(grid, exact, static_cast<void*>(&answers)));
  const double h = 1.0 / (own.mx + 1);
  const std::array<double, 5> weights{4 + c * h * h, -1, -1, -1, -1};
  for (PetscInt j = own.ys; j < own.ys + own.ym; ++j) {
    for (PetscInt i = own.xs; i < own.xs + own.xm; ++i) {
      // A stencil's indices are k, j, i and the component. PETSc skips points outside the grid.
      const std::array<MatStencil, 5> points{
          {{0, j, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j - 1, i, 0}, {0, j + 1, i, 0}}};
      PetscCall(MatSetValuesStencil(matrix, 1, points.data(), 5, points.data(), weights.data(),
                                    INSERT_VALUES));
      const double along_x = (i + 1) * h * (1 - (i + 1) * h);
      const double along_y = (j + 1) * h * (1 - (j + 1) * h);
      answers[j][i] = along_x * along_y;
      loads[j][i] = h * h * (2 * along_x + 2 * along_y + c * answers[j][i]);
    }
  }
  PetscCall(DMDAVecRestoreArray(grid, exact, static_cast<void*>(&answers)));
  PetscCall(DMDAVecRestoreArray(grid, f, static_cast<void*>(&loads)));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return PETSC_SUCCESS;
}

}  // namespace

int main(int argc, char** argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  DM grid = nullptr;
  Mat matrix = nullptr;
  Vec f = nullptr;
  Vec u = nullptr;
  Vec exact = nullptr;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED,
                         DMDA_STENCIL_STAR, 100, 100, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr,
                         nullptr, &grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &matrix));
  PetscCall(DMCreateGlobalVector(grid, &f));
  PetscCall(VecDuplicate(f, &u));
  PetscCall(VecDuplicate(f, &exact));

  KSP ksp = nullptr;
  PC pc = nullptr;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 500));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));

  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetThalweg(pc, {.preconditioner = thalweg::Preconditioner::amg}));
  PetscCall(KSPSetFromOptions(ksp));

  bool is_right = true;
  for (const double c : {0.0, 100.0}) {
    PetscCall(assemble(grid, c, matrix, f, exact));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));
    PetscCall(KSPSolve(ksp, f, u));

    PetscReal error = 0;
    PetscCall(VecAXPY(u, -1, exact));
    PetscCall(VecNorm(u, NORM_INFINITY, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "c = %g: the largest error is %.1e\n", c, error));
    is_right = is_right && error < 1e-9;
  }

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(MatDestroy(&matrix));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return is_right ? 0 : 1;
}
