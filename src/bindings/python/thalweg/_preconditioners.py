"""Preconditioners as linear operators, and the near-null space of elasticity."""

from operator import index
from typing import Any, Self, Unpack

import numpy as np

from . import _native
from ._arrays import Floats, gpu_of
from ._collective import Collective
from ._keywords import Options
from ._linear import Solver
from ._matrices import TriangleName, stored_array
from ._native import InvalidInput
from ._options import columns_of, components_of


class PreconditionerOperator:
    """The preconditioner of `solver`, as a symmetric positive definite linear operator.

    SciPy's iterative solvers and lobpcg take it as M, and so do Thalweg's. It follows the solver's
    update().
    """

    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.shape = solver.shape
        self.dtype = solver.dtype

    def _checked(self, r: Any) -> Any:
        r = np.asanyarray(r)
        if r.ndim not in (1, 2) or r.shape[0] != self.shape[1]:
            raise InvalidInput(
                f"r has the shape {r.shape}, but needs 1 or 2 dimensions and {self.shape[1]} rows"
            )
        return r

    def __matmul__(self, r: Any) -> Any:
        """Applies it to a vector, or to each column of a host array. The result has r's shape."""
        with self.solver._call() as ranks:
            is_on_host = gpu_of(r) is None
            r = self._checked(r) if is_on_host else r
            is_complex = ranks.any(is_on_host and r.dtype.kind == "c")
            has_columns = ranks.any(is_on_host and r.ndim == 2)
            if has_columns:
                ranks.check_alike("the columns of r", (is_on_host, tuple(r.shape[1:])))
        if is_complex:
            return self @ r.real + 1j * (self @ r.imag)
        if not has_columns:
            return self.solver.apply_preconditioner(r)
        z = np.empty(r.shape, self.dtype, order="F")
        for k in range(r.shape[1]):
            self.solver.apply_preconditioner(r[:, k], out=z[:, k])
        return z

    @property
    def T(self) -> Self:
        return self

    # These are the names that SciPy looks for. The operator is its own adjoint.
    __call__ = matvec = rmatvec = matmat = rmatmat = __matmul__


def preconditioner(
    A: Any,
    kind: str | None = None,
    *,
    triangle: TriangleName = "full",
    **options: Unpack[Options],
) -> PreconditionerOperator:
    """Builds a preconditioner for a symmetric positive definite A, for use in another solver.

    `kind` is a value of the option `preconditioner`, by default "amg". The preconditioner is stored
    in double unless `float_preconditioner` or `precision` says otherwise, or A is float32 on a GPU.
    A's arrays must stay unchanged while it is in use.
    """
    named = options.get("preconditioner")
    with Collective(options.get("communicator")).call() as ranks:
        if kind is not None and named not in (None, kind):
            raise InvalidInput(f"the kind is {kind!r}, but the options ask for {named!r}")
        is_on_gpu = ranks.any(gpu_of(stored_array(A)) is not None)
    options["preconditioner"] = kind or named or "amg"
    if options.get("float_preconditioner") is None:
        options["float_preconditioner"] = False
    if options.get("precision") is None and not is_on_gpu:
        options["precision"] = "double"
    return PreconditionerOperator(Solver(A, triangle=triangle, **options))


def rigid_body_modes(
    coordinates: Any, rows: int | None = None, *, components: Any = None
) -> Floats:
    """Returns the translations and rotations of a mesh as columns: 3 in a plane, and 6 in space.

    `coordinates` has a row for each node, whose unknowns are consecutive. `rows` counts all
    unknowns, and is needed only if the nodes have rotations too. For any other order, `coordinates`
    has a row for each unknown, and `components` says which displacement or rotation each is.
    """
    positions = columns_of(coordinates, "coordinates")
    if components is not None:
        components = components_of(components)
        if rows not in (None, len(components)):
            raise InvalidInput(f"there are {len(components)} components for {rows} rows")
    if rows is None:
        rows = int(np.prod(np.shape(coordinates)))
    items, count = _native.rigid_body_modes(positions, index(rows), components)
    return np.reshape(items, (-1, count))
