"""A fit's function as the library calls it, and the check for residuals broadcast by mistake."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Floats, flat, on_host

# So many rows and columns are enough to show the rank.
_SAMPLED = 16
# This leaves room for residuals that were computed in float32.
_NEGLIGIBLE = 1e-6


def _is_outer_difference(square: Floats) -> bool:
    """Whether entry (i, j) is a[j] - b[i], perhaps with a weight for each row or column."""
    lines = np.linspace(0, len(square) - 1, min(len(square), _SAMPLED)).astype(int)
    sample = square[np.ix_(lines, lines)]
    # What a perfect fit leaves is mostly zeros, and so may have any rank.
    if not np.isfinite(sample).all() or 2 * np.count_nonzero(sample) < sample.size:
        return False
    sample = sample / np.abs(sample).max()
    if len(sample) == 2:
        return bool(abs(np.trace(sample) - np.trace(sample[::-1])) <= _NEGLIGIBLE)
    singular_values = np.linalg.svd(sample, compute_uv=False)
    return bool(singular_values[2] <= _NEGLIGIBLE * singular_values[0])


class ResidualFunction:
    """Flattens what `fun` returns, and watches a square array for a mistake of shapes.

    A model of shape (n,) minus data of shape (n, 1) is an n x n array of rank 2, at the start and
    at the end alike. What is left of an image after a fit has full rank, or is zero.
    """

    def __init__(self, fun: Callable[[Floats], Any], start: Floats) -> None:
        self._fun = fun
        self._start = start.copy()
        first = on_host(fun(start), "the residuals")
        self.count: int = first.size
        # The call that shows the size also serves as the fit's first evaluation.
        self._first: Floats | None = first.flatten()
        shape = first.squeeze().shape
        is_square = len(shape) == 2 and shape[0] == shape[1]
        self._side = shape[0] if is_square and _is_outer_difference(first.squeeze()) else 0
        self._best = self._first

    def __call__(self, x: Floats) -> Floats:
        first, self._first = self._first, None
        if first is not None and np.array_equal(x, self._start):
            return first
        values = flat(self._fun(x), "the residuals")
        if self._side and values.size == self.count:
            with np.errstate(all="ignore"):
                if np.linalg.norm(values) < np.linalg.norm(self._best):
                    self._best = values.copy()
        return values

    def broadcast_warning(self) -> str:
        """The warning after a fit, which is empty if nothing is amiss."""
        n = self._side
        if not n or not _is_outer_difference(self._best.reshape(n, n)):
            return ""
        return (
            f"the residuals are {n} x {n}, and seem to compare every point of the model with every "
            f"point of the data, as happens when shapes ({n},) and ({n}, 1) are broadcast. "
            "Give both the same shape, with ravel(); if the square is meant, ravel() the residuals."
        )
