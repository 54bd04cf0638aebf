"""The options that all problems share, under the names that they have in C++."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, TypedDict

import numpy as np

from ._arrays import Floats, gpu_of
from ._native import InvalidInput
from ._results import Iteration


class Options(TypedDict, total=False):
    """Keyword arguments of every call. One that is None has its default."""

    method: str | None
    step: str | None
    step_size: float | None
    armijo: float | None
    shrink: float | None
    curvature: float | None
    decay: float | None
    lipschitz: float | None
    strong_convexity: float | None
    preconditioner: str | None
    block_size: int | None
    float_preconditioner: bool | None
    precision: str | None
    single_reduction: bool | None
    normalize: bool | None
    pairs: int | None
    rtol: float | None
    atol: float | None
    ftol: float | None
    ftol_relative: float | None
    ftol_guarded: float | None
    xtol: float | None
    xtol_relative: float | None
    xtol_guarded: float | None
    max_iterations: int | None
    max_seconds: float | None
    device: str | None
    devices: Sequence[str] | None
    threads: int | None
    spectrum: bool | None
    history: bool | None
    #: Called after every step, with a copy of x. A true value stops the run.
    callback: Callable[[Iteration, Floats], object] | None


def _native_value(name: str, value: Any) -> Any:
    if name == "callback":
        return lambda row, x: bool(value(Iteration(*row), x))
    if isinstance(value, str):
        return value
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
