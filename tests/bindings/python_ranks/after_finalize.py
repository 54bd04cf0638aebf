"""Uses and drops solvers after MPI has been finalised. That takes a program of its own."""

import gc

import pytest
import thalweg
from mpi4py import MPI
from problems import EVEN, OVER_RANKS, POISSON, B

closed, dropped, kept = (thalweg.Solver(POISSON[EVEN], **OVER_RANKS) for _ in range(3))
assert kept.solve(B[EVEN]).converged
MPI.Finalize()

with pytest.raises(thalweg.InvalidInput, match="finalised"):
    kept.solve(B[EVEN])
with pytest.raises(thalweg.InvalidInput, match="finalised"):
    thalweg.solve(POISSON[EVEN], B[EVEN], **OVER_RANKS)
closed.close()
del dropped
gc.collect()
assert thalweg.solve([[2]], [4], device="cpu").x == pytest.approx([2])
