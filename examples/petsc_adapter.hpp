// Puts Thalweg under a PETSc program, as a PCSHELL. Copy this file and petsc_adapter.cpp into your
// project. They need PETSc 3.18 or newer, with real scalars in double precision.
#pragma once

#include <petscksp.h>

#include <thalweg/options.hpp>

// PETSc has this name from 3.19 on.
#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
#define PETSC_SUCCESS 0
#endif

/// Makes `pc` a shell around a thalweg::Solver with these options. The call is collective.
///
/// Under KSPPREONLY, Thalweg solves the system, to the KSP's tolerances and within its iteration
/// limit. If it does not converge, the KSP's reason is KSP_DIVERGED_PC_FAILED, and -info prints
/// why. Under any other KSP, such as KSPCG, it applies its preconditioner.
///
/// The matrix is the second of KSPSetOperators(). It must be symmetric positive (semi)definite, and
/// give its whole rows to MatGetRow(). Its block size, near-null space and null space are passed on
/// where the options have none. When it changes, the solver is updated. An exception of Thalweg's
/// becomes a PETSc error on all ranks.
PetscErrorCode PCSetThalweg(PC pc, const thalweg::Options& options = {});
