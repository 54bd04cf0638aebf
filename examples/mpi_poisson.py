"""Poisson's equation on a square, with each rank holding its own rows. Start it with mpirun."""

import numpy as np
import thalweg
from mpi4py import MPI

world = MPI.COMM_WORLD
A = thalweg.generate_rows("poisson2d:100", world)  # This rank's rows, with all columns.
exact = np.sin(np.arange(A.shape[1]))
result = thalweg.solve(A, A @ exact, communicator=world, rtol=1e-12)
error = result.x - exact[thalweg.own_rows(A.shape[1], world)]

if world.rank == 0:
    print(result.message)
assert result.converged
assert np.all(abs(error) < 1e-7)
