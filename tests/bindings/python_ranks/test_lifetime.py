import gc
import weakref

import pytest
import thalweg
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import EVEN, IS_LAST, OVER_RANKS, POISSON, WORLD, B, X


def solver_and_its_values(**options):
    """The array of values lives for as long as the solver's set-up does."""
    rows = POISSON[EVEN]
    return thalweg.Solver(rows, **OVER_RANKS | options), weakref.ref(rows.data)


def solve_another():
    assert thalweg.solve(POISSON[EVEN], B[EVEN], **OVER_RANKS).converged


def test_a_solver_is_freed_only_after_all_its_ranks_have_dropped_it():
    solver, values = solver_and_its_values()
    if IS_LAST:
        del solver
        gc.collect()
    solve_another()
    assert values() is not None
    if not IS_LAST:
        del solver
    thalweg.solve([[2]], [4], communicator=MPI.COMM_SELF, device="cpu")
    assert values() is not None
    solve_another()
    assert values() is None


def test_a_solver_that_is_closed_is_freed_at_once_and_refuses_calls():
    solver, values = solver_and_its_values()
    solver.close()
    solver.close()
    assert values() is None
    with pytest.raises(thalweg.InvalidInput, match="closed"):
        solver.solve(B[EVEN])


def test_a_solver_outlives_the_callers_communicator():
    copy = WORLD.Dup()
    solver, _ = solver_and_its_values(communicator=copy, rtol=1e-12)
    copy.Free()
    assert_allclose(solver.solve(B[EVEN]).x, X[EVEN], atol=1e-9)
