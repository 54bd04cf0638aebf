"""Linear systems and linear least squares."""

import weakref
from typing import Any, Literal, Unpack

import numpy as np

from . import _matrices, _native
from ._arrays import common_type, iterate, vector
from ._keywords import Options
from ._matrices import TriangleName, shape_of, stored_array
from ._native import InvalidInput
from ._options import native_options
from ._results import Result, make_result


def _weakly(matrix: Any) -> Any:
    return weakref.proxy(matrix) if hasattr(matrix, "matvec") else matrix


class Solver:
    """Keeps the set-up of a symmetric positive definite matrix for repeated solves.

    It uses A's own arrays where it can, so they must stay unchanged until update(). M, if given,
    is the caller's preconditioner: an approximation of the inverse of A.
    """

    def __init__(
        self,
        A: Any,
        M: Any = None,
        *,
        triangle: TriangleName = "full",
        **options: Unpack[Options],
    ) -> None:
        self._dtype = np.dtype(common_type(A, precision=options.get("precision")))
        self._size = shape_of(A)[0]
        self._triangle = triangle
        settings = native_options(options, stored_array(A))
        # The garbage collector cannot see what the native solver holds, so it holds weakly.
        self._matrix, self._inverse, self._callback = A, M, settings.get("callback")
        if self._callback:
            settings["callback"] = weakref.proxy(self._callback)
        self._solver = _native.Solver(
            _matrices.symmetric(_weakly(A), self._dtype, triangle),
            None if M is None else _matrices.symmetric(_weakly(M), self._dtype),
            settings,
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix."""
        return self._size, self._size

    @property
    def dtype(self) -> np.dtype[Any]:
        """The number type of the solver's vectors."""
        return self._dtype

    def _vector(self, given: Any, name: str) -> Any:
        if self._dtype == np.float32 and common_type(given) != np.float32:
            raise InvalidInput(
                f"this solver is in float32, and would round {name}; give precision='double'"
            )
        return vector(given, name, self._dtype)

    def solve(self, b: Any, x0: Any = None, *, out: Any = None) -> Result:
        b = self._vector(b, "b")
        x = iterate(x0, out, (self._size,), self._dtype, b)
        return make_result(self._solver.solve(b, x), x)

    def apply_preconditioner(self, r: Any, *, out: Any = None) -> Any:
        """Returns the preconditioner applied to the vector r, in `out` if that is given.

        `out` may be r itself. Give the solver float_preconditioner=False if the map must be linear
        to all digits, as GMRES needs. Under "auto", it is the one that a solve would begin with.
        """
        r = self._vector(r, "r")
        if out is not None and tuple(out.shape) != (self._size,):
            raise InvalidInput(f"out has the shape {tuple(out.shape)}, but needs {(self._size,)}")
        z = iterate(None, out, (self._size,), self._dtype, r)
        self._solver.apply_preconditioner(r, z)
        return z

    def update(
        self, A: Any, reuse: Literal["nothing", "analysis", "preconditioner"] = "analysis"
    ) -> None:
        """Takes another matrix of the same size."""
        if reuse not in _native.Reuse.__members__:
            raise InvalidInput(f"reuse must be nothing, analysis or preconditioner, not {reuse!r}")
        matrix = _matrices.symmetric(_weakly(A), self._dtype, self._triangle)
        self._solver.update(matrix, _native.Reuse[reuse])
        self._matrix = A


def solve(
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    M: Any = None,
    out: Any = None,
    triangle: TriangleName = "full",
    **options: Unpack[Options],
) -> Result:
    """Solves A x = b for a symmetric positive definite A.

    A is an array, a sparse matrix or a LinearOperator. `out`, in the place of `x0`, is an array
    that holds the start and receives the answer. The numbers are float32 if both A's and b's are.
    """
    if options.get("device") is None:
        options["device"] = native_options({}, stored_array(A), b, x0, out).get("device")
    if common_type(b) == np.float64 and options.get("precision") in (None, "auto"):
        options["precision"] = "double"
    solver = Solver(A, M, triangle=triangle, **options)
    return solver.solve(b, x0, out=out)


def lstsq(
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    weights: Any = None,
    intercept: bool = False,
    ridge: float = 0,
    l1: float = 0,
    nonnegative: bool = False,
    full_rank: bool = False,
    out: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Minimises |A x - b|^2 / 2 + ridge |x|^2 / 2 + l1 |x|_1. An intercept comes last in x."""
    dtype = common_type(A, b, precision=options.get("precision"))
    b = vector(b, "b", dtype)
    x = iterate(x0, out, (shape_of(A)[1] + bool(intercept),), dtype, b)
    terms = {
        "intercept": intercept,
        "ridge": ridge,
        "l1": l1,
        "nonnegative": nonnegative,
        "full_rank": full_rank,
    }
    fields = _native.lstsq(
        _matrices.general(A, dtype),
        b,
        None if weights is None else vector(weights, "weights", dtype),
        x,
        native_options({**options, **terms}, stored_array(A), b, x),
    )
    return make_result(fields, x)
