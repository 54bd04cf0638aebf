"""Turns arrays, sparse matrices and operators into the library's matrices."""

from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from . import _native
from ._arrays import anywhere, consecutive, flat, gpu_of
from ._native import InvalidInput

TriangleName = Literal["full", "lower", "upper"]


def is_sparse(matrix: object) -> bool:
    return hasattr(matrix, "tocsr")


def is_operator(matrix: object) -> bool:
    return hasattr(matrix, "matvec") and not is_sparse(matrix)


def stored_array(matrix: Any) -> Any:
    """What tells a matrix's device."""
    return getattr(matrix, "data", None) if is_sparse(matrix) else matrix


def shape_of(matrix: Any, dimensions: int = 2) -> tuple[int, ...]:
    shape = tuple(matrix.shape if hasattr(matrix, "shape") else np.shape(matrix))
    if len(shape) != dimensions:
        raise InvalidInput(
            f"the matrix must have {dimensions} dimensions, but has the shape {shape}"
        )
    return shape


def triangle_of(name: str) -> _native.Triangle:
    if name not in _native.Triangle.__members__:
        raise InvalidInput(f"the triangle must be full, lower or upper, not {name!r}")
    return _native.Triangle[name]


def sparse(
    matrix: Any, dtype: DTypeLike, triangle: TriangleName, values: Any = None
) -> _native.Matrix:
    """`values`, if given, take the place of the matrix's own."""
    rows, columns = shape_of(matrix)
    if matrix.format not in ("csr", "csc", "coo"):
        matrix = matrix.tocsr()
    if matrix.format == "csr":
        indices = matrix.indptr, matrix.indices
    else:
        entries = matrix.tocoo(copy=False)
        indices, matrix = (entries.row, entries.col), entries
    items = consecutive(anywhere(matrix.data if values is None else values, "the matrix", dtype))
    first, second = map(consecutive, indices)
    return _native.sparse_matrix(
        rows, columns, matrix.format == "csr", first, second, items, triangle_of(triangle)
    )


def _has_lines(array: Any) -> bool:
    """Whether its rows or its columns are consecutive, and follow each other."""
    (down, across), (rows, columns), size = array.strides, array.shape, array.itemsize
    return bool(
        (across == size and down >= size * columns) or (down == size and across >= size * rows)
    )


def dense(matrix: Any, dtype: DTypeLike, triangle: TriangleName) -> _native.Matrix:
    array = anywhere(matrix, "the matrix", dtype)
    if gpu_of(array) is None and (array.ndim != 2 or not _has_lines(array)):
        array = consecutive(array)
    return _native.dense_matrix(array, triangle_of(triangle))


def _operator(matrix: Any, dtype: DTypeLike) -> _native.Matrix:
    rows, columns = shape_of(matrix)
    return _native.matrix_free(
        rows,
        columns,
        lambda x: flat(matrix.matvec(x), "the operator's product", dtype),
        lambda y: flat(matrix.rmatvec(y), "the operator's product", dtype),
        dtype == np.float32,
    )


def general(matrix: Any, dtype: DTypeLike, triangle: TriangleName = "full") -> _native.Matrix:
    shape_of(matrix)
    if is_sparse(matrix):
        return sparse(matrix, dtype, triangle)
    if not is_operator(matrix):
        return dense(matrix, dtype, triangle)
    if triangle != "full":
        raise InvalidInput("an operator has no triangle")
    return _operator(matrix, dtype)


def symmetric(matrix: Any, dtype: DTypeLike, triangle: TriangleName = "full") -> _native.Matrix:
    """The compressed columns of a symmetric matrix serve as its rows."""
    if is_sparse(matrix) and matrix.format == "csc" and triangle == "full":
        rows, columns = shape_of(matrix)
        matrix = matrix.T if rows == columns else matrix
    return general(matrix, dtype, triangle)
