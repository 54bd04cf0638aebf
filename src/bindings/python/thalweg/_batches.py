"""Many problems in one call. In every array the first index counts the members."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from . import _matrices, _native
from ._arrays import anywhere, bounds, common_type, consecutive, flat, iterate
from ._keywords import Options
from ._matrices import TriangleName, shape_of, stored_array
from ._native import InvalidInput
from ._nonlinear import model_of, named_bounds
from ._options import native_options
from ._results import BatchResult


def _sides(b: Any, count: int, rows: int, dtype: Any) -> Any:
    b = consecutive(anywhere(b, "b", dtype))
    if tuple(b.shape) not in ((count, rows), (rows,)):
        raise InvalidInput(
            f"b has the shape {tuple(b.shape)}, but needs {(count, rows)} or {(rows,)}"
        )
    return b


def _run_stack(
    stack: Any,
    pattern: Any,
    triangle: TriangleName,
    vectors: tuple[Any, Any, Any],
    is_least_squares: bool,
    options: Options,
) -> BatchResult:
    b, x0, out = vectors
    dtype = common_type(stack, b, precision=options.get("precision"))
    if pattern is None:
        count, rows, columns = shape_of(stack, 3)
        members = _matrices.dense(stack, dtype, triangle)
    else:
        if getattr(pattern, "format", None) not in ("csr", "csc", "coo"):
            raise InvalidInput("the pattern must be a sparse matrix in CSR, CSC or COO form")
        count, (rows, columns) = shape_of(stack)[0], shape_of(pattern)
        members = _matrices.sparse(pattern, dtype, triangle, stack)
    b = _sides(b, count, rows, dtype)
    x = iterate(x0, out, (count, columns), dtype, b)
    settings = native_options(options, stack, b, x)
    return BatchResult(
        _native.linear_batch(members, count, is_least_squares, b, x, [], settings), x
    )


def solve_batch(
    stack: Any,
    b: Any,
    x0: Any = None,
    *,
    pattern: Any = None,
    out: Any = None,
    triangle: TriangleName = "full",
    **options: Unpack[Options],
) -> BatchResult:
    """Solves small symmetric positive definite systems.

    `stack` has three dimensions; or, with a sparse `pattern`, a row for each member that takes the
    place of pattern.data. `b` and `x0` may each be one vector for all.
    """
    return _run_stack(stack, pattern, triangle, (b, x0, out), False, options)


def lstsq_batch(
    stack: Any,
    b: Any,
    x0: Any = None,
    *,
    pattern: Any = None,
    out: Any = None,
    **options: Unpack[Options],
) -> BatchResult:
    """The same as solve_batch(), for small least-squares problems."""
    return _run_stack(stack, pattern, "full", (b, x0, out), True, options)


def solve_many(
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    step_sizes: Any = None,
    out: Any = None,
    triangle: TriangleName = "full",
    **options: Unpack[Options],
) -> BatchResult:
    """Solves with one matrix, for each row of `b`, each row of `x0`, or each of `step_sizes`."""
    dtype = common_type(A, b, precision=options.get("precision"))
    size = shape_of(A)[0]
    sizes = bounds(step_sizes, "step_sizes")
    shapes = [a.shape if hasattr(a, "shape") else np.shape(a) for a in (b, x0, out)]
    count = next((shape[0] for shape in shapes if len(shape) == 2), len(sizes) or 1)
    b = _sides(b, count, size, dtype)
    x = iterate(x0, out, (count, size), dtype, b)
    matrix = _matrices.symmetric(A, dtype, triangle)
    settings = native_options(options, stored_array(A), b, x)
    return BatchResult(_native.linear_batch(matrix, -1, False, b, x, sizes, settings), x)


def fit_batch(
    model: str,
    x0: Mapping[str, Any],
    *,
    data: Any,
    offsets: Any = None,
    lower: Any = None,
    upper: Any = None,
    **options: Unpack[Options],
) -> BatchResult:
    """Fits a model such as "y = a*exp(-k*t)" to each member's points.

    Member k has the rows from offsets[k] up to offsets[k + 1]. Without offsets, each column of
    `data` has a row for each member, or one for all. A start is a number, or one for each member.
    """
    if offsets is None:
        try:
            columns = np.broadcast_arrays(*(np.asarray(data[name]) for name in data))
        except ValueError as error:
            raise InvalidInput(f"the columns of the data do not fit together: {error}") from None
        if not columns or columns[0].ndim != 2:
            raise InvalidInput("without offsets, the data needs a row for each member")
        count, points = columns[0].shape
        data, offsets = dict(zip(data, columns, strict=True)), points * np.arange(count + 1)
    offsets = np.asarray(offsets)
    if offsets.dtype.kind not in "iu" or offsets.ndim != 1 or offsets.size == 0:
        raise InvalidInput(
            "the offsets must be a vector of whole numbers, one more than the members"
        )
    names = list(x0)
    x = np.empty((offsets.size - 1, len(names)))
    for k, name in enumerate(names):
        start = flat(x0[name], f"the start of {name}")
        if start.size not in (1, len(x)):
            raise InvalidInput(f"{name} has {start.size} starts, but there are {len(x)} members")
        x[:, k] = start
    box = named_bounds(lower, names, -np.inf), named_bounds(upper, names, np.inf)
    batch = _native.fit_batch(
        model_of(model, data, names), offsets.astype(np.int64), *box, x, native_options(options)
    )
    return BatchResult(batch, x, names)
