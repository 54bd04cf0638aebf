"""Converts keyword arguments to the values that the native module takes."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from . import _native
from ._arrays import gpu_of, on_host
from ._matrices import general, is_sparse
from ._native import InvalidInput
from ._results import Iteration


def _basis(columns: Any) -> _native.Matrix:
    """Returns a host copy of an array of columns, or of one vector."""
    array = columns.toarray() if is_sparse(columns) else columns
    array = np.array(on_host(array, "null_space"), order="C")
    return general(array[:, None] if array.ndim == 1 else array, np.float64)


def _native_value(name: str, value: Any) -> Any:
    if name == "callback":
        return lambda row, x: bool(value(Iteration(*row), x))
    if isinstance(value, str):
        return value
    if name == "null_space":
        return _basis(value)
    if name == "devices":
        return ",".join(value)
    if not isinstance(value, Real | np.bool_):
        raise InvalidInput(f"the option {name} takes a name or a number, not {value!r}")
    return float(value)


def native_options(options: Mapping[str, object], *arrays: object) -> dict[str, Any]:
    """An array on a GPU decides the device, unless the options do."""
    given = {name: _native_value(name, item) for name, item in options.items() if item is not None}
    for gpu in map(gpu_of, arrays):
        if gpu is not None and "devices" not in given:
            given.setdefault("device", f"cuda:{gpu}")
    return given
