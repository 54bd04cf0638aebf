#include "petsc_adapter.hpp"

#include <algorithm>
#include <memory>
#include <optional>
#include <thalweg/mpi.hpp>
#include <thalweg/thalweg.hpp>
#include <utility>
#include <vector>

namespace {

using thalweg::Index;
using thalweg::Matrix;

/// Copies the rank's rows, with their global column indices, into a matrix that owns its arrays.
PetscErrorCode copy_rows(Mat source, Matrix<double>& rows) {
  struct Arrays {
    std::vector<Index> offsets{0};
    std::vector<PetscInt> columns;
    std::vector<double> values;
  };
  const auto arrays = std::make_shared<Arrays>();
  PetscInt first = 0;
  PetscInt end = 0;
  PetscInt width = 0;
  PetscCall(MatGetOwnershipRange(source, &first, &end));
  PetscCall(MatGetSize(source, nullptr, &width));
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const PetscScalar* values = nullptr;
    PetscCall(MatGetRow(source, row, &count, &columns, &values));
    arrays->columns.insert(arrays->columns.end(), columns, columns + count);
    arrays->values.insert(arrays->values.end(), values, values + count);
    arrays->offsets.push_back(std::ssize(arrays->values));
    PetscCall(MatRestoreRow(source, row, &count, &columns, &values));
  }
  rows = {
      thalweg::Csr<double>{end - first, width, arrays->offsets, arrays->columns, arrays->values},
      arrays};
  return PETSC_SUCCESS;
}

/// Copies the rank's part of each vector of `space`, which may be null, into a column of `basis`.
PetscErrorCode copy_basis(MatNullSpace space, Index rows, std::optional<Matrix<double>>& basis) {
  if (space == nullptr) {
    return PETSC_SUCCESS;
  }
  PetscBool has_constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec* vectors = nullptr;
  PetscCall(MatNullSpaceGetVecs(space, &has_constant, &count, &vectors));
  const Index columns = count + (has_constant == PETSC_TRUE ? 1 : 0);
  const auto values = std::make_shared<std::vector<double>>(rows * columns, 1.0);
  for (PetscInt k = 0; k < count; ++k) {
    const PetscScalar* items = nullptr;
    PetscCall(VecGetArrayRead(vectors[k], &items));
    std::copy_n(items, rows, values->begin() + k * rows);
    PetscCall(VecRestoreArrayRead(vectors[k], &items));
  }
  if (columns > 0) {
    basis.emplace(thalweg::Dense<double>{rows, columns, *values, thalweg::Layout::column_major},
                  values);
  }
  return PETSC_SUCCESS;
}

/// Adds what PETSc knows of the matrix to the options, except where they have their own.
PetscErrorCode add_structure(Mat matrix, Index rows, thalweg::Options& options) {
  MatNullSpace space = nullptr;
  std::optional<Matrix<double>> basis;
  PetscCall(MatGetNullSpace(matrix, &space));
  PetscCall(copy_basis(space, rows, basis));
  if (basis && !options.null_space) {
    options.null_space = thalweg::NullSpace{basis};
  }

  // A preconditioner refuses options that it has no use for.
  using enum thalweg::Preconditioner;
  const bool may_be_amg = options.preconditioner == automatic || options.preconditioner == amg;
  PetscInt block_size = 1;
  PetscCall(MatGetBlockSize(matrix, &block_size));
  if ((may_be_amg || options.preconditioner == block_jacobi) && block_size > 1) {
    options.block_size = options.block_size.value_or(static_cast<int>(block_size));
  }
  if (may_be_amg && !options.near_null_space && !options.coordinates) {
    PetscCall(MatGetNearNullSpace(matrix, &space));
    PetscCall(copy_basis(space, rows, options.near_null_space));
  }
  return PETSC_SUCCESS;
}

/// The context of the PCSHELL.
struct Shell {
  thalweg::Options given;
  std::optional<thalweg::Solver<double>> solver{};
  /// The first row of each rank, and then the number of rows, in the solver's matrix.
  std::vector<PetscInt> ranges{};
  bool is_whole_solver = false;

  thalweg::Solver<double>& ready_solver() {
    if (!solver) {
      throw thalweg::InvalidInput("the set-up has failed, and the matrix has not changed since");
    }
    return *solver;
  }
};

/// Returns work(the shell). No exception may pass through PETSc's C code, so each becomes an error.
template <class Work>
PetscErrorCode with_shell(PC pc, const Work& work) {
  Shell* shell = nullptr;
  PetscCall(PCShellGetContext(pc, static_cast<void*>(&shell)));
  MPI_Comm ranks = PetscObjectComm(reinterpret_cast<PetscObject>(pc));
  try {
    return work(*shell);
  } catch (const thalweg::InvalidInput& error) {
    SETERRQ(ranks, PETSC_ERR_ARG_WRONG, "Thalweg: %s", error.what());
  } catch (const thalweg::OutOfMemory& error) {
    SETERRQ(ranks, PETSC_ERR_MEM, "Thalweg: %s", error.what());
  } catch (const std::exception& error) {
    SETERRQ(ranks, PETSC_ERR_LIB, "Thalweg: %s", error.what());
  }
}

/// PETSc calls this before the first solve, and again whenever the matrix has changed.
PetscErrorCode set_up(PC pc) {
  return with_shell(pc, [&](Shell& shell) -> PetscErrorCode {
    // PETSc does not repeat a set-up that has failed, so none may leave the old matrix in use.
    auto solver = std::exchange(shell.solver, std::nullopt);
    Mat matrix = nullptr;
    Matrix<double> rows;
    thalweg::Options options = shell.given;
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    PetscCall(PCGetOperators(pc, nullptr, &matrix));
    PetscCall(copy_rows(matrix, rows));
    PetscCall(add_structure(matrix, rows.rows(), options));

    MPI_Comm ranks = PetscObjectComm(reinterpret_cast<PetscObject>(pc));
    PetscMPIInt count = 0;
    const PetscInt* starts = nullptr;
    PetscCallMPI(MPI_Comm_size(ranks, &count));
    PetscCall(MatGetOwnershipRanges(matrix, &starts));
    const std::vector<PetscInt> ranges(starts, starts + count + 1);
    options.communicator = thalweg::communicator(ranks);
    if (solver && ranges == shell.ranges) {
      solver->set_options(options);
      solver->update(rows);
    } else {
      solver.emplace(rows, options);
    }
    shell.solver = std::move(solver);
    shell.ranges = ranges;
    return PETSC_SUCCESS;
  });
}

/// Takes the role and the tolerances from the KSP, which a PC sees only here.
PetscErrorCode before_solve(PC pc, KSP ksp, Vec /*b*/, Vec /*x*/) {
  return with_shell(pc, [&](Shell& shell) -> PetscErrorCode {
    PetscBool is_preonly = PETSC_FALSE;
    PetscCall(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(ksp), KSPPREONLY, &is_preonly));
    PetscCall(PCSetFailedReason(pc, PC_NOERROR));
    shell.is_whole_solver = is_preonly == PETSC_TRUE;
    if (shell.is_whole_solver) {
      thalweg::Options options = shell.ready_solver().options();
      PetscReal rtol = 0;
      PetscInt limit = 0;
      PetscCall(KSPGetTolerances(ksp, &rtol, &options.atol, nullptr, &limit));
      options.rtol = rtol;
      options.max_iterations = limit;
      shell.ready_solver().set_options(options);
    }
    return PETSC_SUCCESS;
  });
}

PetscErrorCode apply(PC pc, Vec in, Vec out) {
  PetscInt size = 0;
  const PetscScalar* given = nullptr;
  PetscScalar* wanted = nullptr;
  PetscCall(VecGetLocalSize(in, &size));
  PetscCall(VecGetArrayRead(in, &given));
  PetscCall(VecGetArrayWrite(out, &wanted));
  const PetscErrorCode status = with_shell(pc, [&](Shell& shell) -> PetscErrorCode {
    thalweg::Solver<double>& solver = shell.ready_solver();
    if (!shell.is_whole_solver) {
      solver.apply_preconditioner({given, size}, {wanted, size});
      return PETSC_SUCCESS;
    }
    std::fill_n(wanted, size, 0.0);
    const thalweg::Result result = solver.solve({given, size}, {wanted, size});
    PetscCall(PetscInfo(pc, "Thalweg: %s %s\n", result.message.c_str(), result.warning.c_str()));
    return PCSetFailedReason(pc, result.converged() ? PC_NOERROR : PC_SUBPC_ERROR);
  });
  PetscCall(VecRestoreArrayWrite(out, &wanted));
  PetscCall(VecRestoreArrayRead(in, &given));
  return status;
}

PetscErrorCode destroy(PC pc) {
  return with_shell(pc, [](Shell& shell) -> PetscErrorCode {
    delete &shell;
    return PETSC_SUCCESS;
  });
}

}  // namespace

PetscErrorCode PCSetThalweg(PC pc, const thalweg::Options& options) {
  // Changing the type destroys any earlier shell, and has the new one set up.
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "Thalweg"));
  PetscCall(PCShellSetContext(pc, new Shell{options}));
  PetscCall(PCShellSetDestroy(pc, destroy));
  PetscCall(PCShellSetSetUp(pc, set_up));
  PetscCall(PCShellSetPreSolve(pc, before_solve));
  PetscCall(PCShellSetApply(pc, apply));
  return PETSC_SUCCESS;
}
