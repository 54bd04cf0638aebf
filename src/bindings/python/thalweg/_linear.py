"""Linear systems and linear least squares."""

import weakref
from contextlib import AbstractContextManager, closing
from typing import Any, Literal, Unpack, cast

import numpy as np
from numpy.typing import DTypeLike

from . import _matrices, _native
from ._arrays import common_type, iterate, on_host, vector
from ._collective import Collective
from ._keywords import Options
from ._lifetime import SolverResources
from ._matrices import TriangleName, is_operator, shape_of, stored_array
from ._native import InvalidInput
from ._options import native_options
from ._results import Result, make_result


def _weakly(matrix: Any) -> Any:
    return weakref.proxy(matrix) if is_operator(matrix) else matrix


def _number_type(
    ranks: Collective, rows: int, *arrays: object, precision: str | None = None
) -> DTypeLike:
    """Returns the common_type() of all ranks' arrays. A rank without rows has nothing to round."""
    counted = () if ranks.is_distributed and rows == 0 else arrays
    is_wide = ranks.any(common_type(*counted, precision=precision) == np.float64)
    return np.float64 if is_wide else np.float32


class Solver:
    """Keeps the set-up of a symmetric positive definite matrix for repeated solves.

    It uses A's own arrays where it can, so they must stay unchanged until update(). M, if given,
    is the caller's preconditioner: an approximation of the inverse of A.

    With a `communicator`, A, M and the vectors are this rank's rows, and each method is collective.
    """

    def __init__(
        self,
        A: Any,
        M: Any = None,
        *,
        triangle: TriangleName = "full",
        **options: Unpack[Options],
    ) -> None:
        self._resources = SolverResources(self, Collective(options.get("communicator")))
        self._triangle = triangle
        with self._resources.ranks.call() as ranks:
            self._size = shape_of(A)[0]
            precision = options.get("precision")
            self._dtype = np.dtype(_number_type(ranks, self._size, A, precision=precision))
            ranks.check_alike("whether M is given, and is an operator", (M is None, is_operator(M)))
            settings = native_options(options, stored_array(A), ranks=ranks)
            # The garbage collector cannot see what the native solver holds, so it holds weakly.
            self._matrix, self._inverse, self._callback = A, M, settings.get("callback")
            if self._callback:
                settings["callback"] = weakref.proxy(self._callback)
            self._resources.native = _native.Solver(
                self._native_matrix(A, triangle),
                None if M is None else self._native_matrix(M, "full"),
                settings,
            )

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the matrix or, over ranks, of this rank's diagonal block."""
        return self._size, self._size

    @property
    def dtype(self) -> np.dtype[Any]:
        """The number type of the solver's vectors."""
        return self._dtype

    def _call(self) -> AbstractContextManager[Collective]:
        """Frames the checks and the work of a method, which over ranks is collective."""
        if self._resources.native is None:
            raise InvalidInput("this solver has been closed")
        return self._resources.ranks.call()

    @property
    def _solver(self) -> _native.Solver:
        return cast(_native.Solver, self._resources.native)

    def _native_matrix(self, matrix: Any, triangle: TriangleName) -> _native.Matrix:
        # A rank's rows are not symmetric by themselves, so its columns cannot stand for them.
        convert = _matrices.general if self._resources.ranks.size > 1 else _matrices.symmetric
        return convert(_weakly(matrix), self._dtype, triangle)

    def _vector(self, given: Any, name: str) -> Any:
        if self._dtype == np.float32 and self._size > 0 and common_type(given) != np.float32:
            raise InvalidInput(
                f"this solver is in float32, and would round {name}; give precision='double'"
            )
        return vector(given, name, self._dtype)

    def solve(self, b: Any, x0: Any = None, *, out: Any = None) -> Result:
        with self._call():
            b = self._vector(b, "b")
            x = iterate(x0, out, (self._size,), self._dtype, b)
            fields = self._solver.solve(b, x)
        return make_result(fields, x)

    def apply_preconditioner(self, r: Any, *, out: Any = None) -> Any:
        """Returns the preconditioner applied to the vector r, in `out` if that is given.

        `out` may be r itself. Give the solver float_preconditioner=False if the map must be linear
        to all digits, as GMRES needs. Under "auto", it is the one that a solve would begin with.
        """
        shape = (self._size,)
        with self._call():
            r = self._vector(r, "r")
            if out is not None and tuple(out.shape) != shape:
                raise InvalidInput(f"out has the shape {tuple(out.shape)}, but needs {shape}")
            z = iterate(None, out, shape, self._dtype, r)
            self._solver.apply_preconditioner(r, z)
        return z

    def update(
        self, A: Any, reuse: Literal["nothing", "analysis", "preconditioner"] = "analysis"
    ) -> None:
        """Takes another matrix of the same size."""
        with self._call():
            if reuse not in _native.Reuse.__members__:
                raise InvalidInput(
                    f"reuse must be nothing, analysis or preconditioner, not {reuse!r}"
                )
            self._solver.update(self._native_matrix(A, self._triangle), _native.Reuse[reuse])
            self._matrix = A

    def close(self) -> None:
        """Frees the set-up now, after which the solver cannot be used.

        A solver over ranks that is only dropped is freed when its ranks next make a solver.
        """
        self._resources.release()
        self._matrix = self._inverse = self._callback = None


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

    With a `communicator`, each rank gives its rows of A, with all columns, and its items of b, and
    gets its items of x. An operator maps this rank's items to this rank's, and communicates itself.
    """
    with Collective(options.get("communicator")).call() as ranks:
        if options.get("device") is None:
            options["device"] = native_options({}, stored_array(A), b, x0, out).get("device")
        is_wide = _number_type(ranks, shape_of(A)[0], b) == np.float64
        if is_wide and options.get("precision") in (None, "auto"):
            options["precision"] = "double"
    with closing(Solver(A, M, triangle=triangle, **options)) as solver:
        return solver.solve(b, x0, out=out)


def _length_of_x(ranks: Collective, start: Any, unknowns: int) -> int:
    """Returns the length of the start if the ranks' starts are parts of x, and else that of x."""
    if not ranks.is_distributed:
        return unknowns
    length = unknowns
    if start is not None:
        shape = start.shape if hasattr(start, "shape") else on_host(start, "x0").shape
        length = int(shape[0]) if shape else unknowns
    return length if sum(ranks.gather(length)) == unknowns else unknowns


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
    """Minimises |A x - b|^2 / 2 + ridge |x|^2 / 2 + l1 |x|_1. An intercept comes last in x.

    With a `communicator`, each rank gives its rows of A, b and the weights, and gets the whole x.
    If each gives only its own consecutive part of x, as `x0` or `out`, it gets that part.
    """
    terms = {
        "intercept": intercept,
        "ridge": ridge,
        "l1": l1,
        "nonnegative": nonnegative,
        "full_rank": full_rank,
    }
    with Collective(options.get("communicator")).call() as ranks:
        rows, columns = shape_of(A)
        dtype = _number_type(ranks, rows, A, b, precision=options.get("precision"))
        ranks.check_alike("whether the matrix is an operator", is_operator(A))
        b = vector(b, "b", dtype)
        length = _length_of_x(ranks, x0 if out is None else out, columns + bool(intercept))
        x = iterate(x0, out, (length,), dtype, b)
        fields = _native.lstsq(
            _matrices.general(A, dtype),
            b,
            None if weights is None else vector(weights, "weights", dtype),
            x,
            native_options({**options, **terms}, stored_array(A), b, x, ranks=ranks),
        )
    return make_result(fields, x)
