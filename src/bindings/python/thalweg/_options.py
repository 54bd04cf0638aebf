"""Converts keyword arguments to the values that the native module takes."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import gpu_of, on_host, vector
from ._collective import Collective
from ._matrices import general, is_sparse
from ._native import InvalidInput
from ._results import Iteration


def columns_of(columns: Any, name: str) -> _native.Matrix:
    """Returns a host copy of an array of columns, or of one vector."""
    array = columns.toarray() if is_sparse(columns) else columns
    array = np.array(on_host(array, name), order="C")
    if array.ndim not in (1, 2):
        raise InvalidInput(f"{name} must have 1 or 2 dimensions, but has the shape {array.shape}")
    return general(array[:, None] if array.ndim == 1 else array, np.float64)


def components_of(components: Any) -> NDArray[np.int32]:
    """Takes whole numbers of any type, since a text file gives them as floats."""
    given = vector(on_host(components, "components"), "components", np.float64)
    is_whole = (given >= 0) & (given <= np.iinfo(np.int32).max) & (given == np.floor(given))
    if not is_whole.all():
        k = int(np.argmin(is_whole))
        raise InvalidInput(f"components[{k}] is {given[k]:g}, but must be a whole number from 0")
    return np.ascontiguousarray(given, np.int32)


def _native_communicator(ranks: Collective | None) -> Any:
    if ranks is None:
        raise InvalidInput(
            "a communicator is for solve, Solver, lstsq and minimize; give each rank a batch or a "
            "fit of its own"
        )
    return ranks.communicator.py2f(), ranks.agree


def _native_value(name: str, value: Any, ranks: Collective | None) -> Any:
    if name == "communicator":
        return _native_communicator(ranks)
    if name == "callback":
        return lambda row, x: bool(value(Iteration(*row), x))
    if name in ("near_null_space", "coordinates"):
        return columns_of(value, name)
    if name == "components":
        return components_of(value)
    if isinstance(value, str):
        return value
    if name == "null_space":
        return columns_of(value, name)
    if name == "devices":
        return ",".join(value)
    if not isinstance(value, Real | np.bool_):
        raise InvalidInput(f"the option {name} takes a name or a number, not {value!r}")
    return float(value)


def native_options(
    options: Mapping[str, object], *arrays: object, ranks: Collective | None = None
) -> dict[str, Any]:
    """An array on a GPU decides the device, unless the options do.

    A call that takes a communicator passes its `ranks`. Any other refuses one.
    """
    given = {
        name: _native_value(name, item, ranks) for name, item in options.items() if item is not None
    }
    for gpu in map(gpu_of, arrays):
        if gpu is not None and "devices" not in given:
            given.setdefault("device", f"cuda:{gpu}")
    return given
