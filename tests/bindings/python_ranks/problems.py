"""Small problems with known answers, and the ways to divide them among the ranks."""

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from scipy.sparse.linalg import LinearOperator

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1
OVER_RANKS = {"communicator": WORLD, "device": "cpu"}

SIZE = 36
_LINE = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(6, 6))
POISSON = sp.csr_array(sp.kronsum(_LINE, _LINE))
X = np.arange(SIZE) % 7 - 2.0
B = POISSON @ X

_RANDOM = np.random.default_rng(1)
TALL = _RANDOM.normal(size=(SIZE, 4))
OBSERVED = _RANDOM.normal(size=SIZE)


def part_by(*weights):
    """Returns this rank's rows, in proportion to the weights. There is one for each of 3 ranks."""
    ends = np.cumsum([0, *weights[: WORLD.size]])
    first, end = SIZE * ends[WORLD.rank : WORLD.rank + 2] // ends[-1]
    return slice(int(first), int(end))


EVEN = part_by(1, 1, 1)
PARTS = {
    "even": EVEN,
    "uneven": part_by(5, 1, 3),
    "first empty": part_by(0, 2, 1),
    "all on the first": part_by(1, 0, 0),
}


def on_last(special, usual):
    return special if IS_LAST else usual


def as_operator(rows):
    """Returns an operator from this rank's items to this rank's, which gathers the whole vector."""

    def product(own):
        return rows @ np.concatenate(WORLD.allgather(own))

    return LinearOperator((rows.shape[0],) * 2, product, dtype=rows.dtype)
