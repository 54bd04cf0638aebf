"""A rank's rows of a matrix from a file or a generator."""

import os
from collections.abc import Callable
from operator import index
from typing import Any

from . import _native
from ._collective import Collective
from ._matrices import TriangleName, triangle_of


def own_rows(rows: int, communicator: object, *, granule: int = 6) -> slice:
    """Returns this rank's block, in a partition of `rows` rows into nearly equal blocks.

    The blocks begin at multiples of `granule`, so that the unknowns of a mesh node stay on one
    rank. A[own_rows(A.shape[0], communicator)] is what solve() takes. This does not communicate.
    """
    ranks = Collective(communicator)
    share = _native.RowShare(ranks.rank, ranks.size, index(granule))
    return slice(share.first(index(rows)), share.end(index(rows)))


def _as_scipy(make: Callable[[_native.RowShare], Any], communicator: object, granule: int) -> Any:
    with Collective(communicator).call() as ranks:
        from scipy.sparse import csr_array

        ranks.check_alike("the granule", index(granule))
        arrays, shape = make(_native.RowShare(ranks.rank, ranks.size, index(granule)))
        return csr_array(arrays, shape=shape)


def generate_rows(specification: str, communicator: object, *, granule: int = 6) -> Any:
    """Builds this rank's own_rows() of a matrix such as "poisson3d:64", as SciPy's csr_array.

    The call is collective. If `communicator` is None, it builds all rows.
    """
    return _as_scipy(
        lambda share: _native.generate_rows(specification, share), communicator, granule
    )


def read_rows(
    path: str | os.PathLike[str],
    communicator: object,
    *,
    triangle: TriangleName = "full",
    granule: int = 6,
) -> Any:
    """Reads this rank's own_rows() of a square matrix from a file, as SciPy's csr_array.

    The rows are complete. `triangle` names the one that the file holds, if the file does not say.
    The call is collective. If `communicator` is None, it reads all rows.
    """
    return _as_scipy(
        lambda share: _native.read_rows(path, share, triangle_of(triangle)), communicator, granule
    )
