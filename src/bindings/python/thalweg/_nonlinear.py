"""Minimisation and nonlinear least squares, in float64."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from . import _matrices, _native
from ._arrays import Floats, bounds, flat, gpu_of, iterate, on_host
from ._collective import Collective
from ._far_points import undefined_as, without_numpy_warnings
from ._keywords import Options
from ._native import InvalidInput
from ._options import native_options
from ._residuals import ResidualFunction
from ._results import Result, make_result

Function = Callable[[Floats], Any]


def _start(x0: Any, needs_names: bool) -> tuple[Any, list[str]]:
    if isinstance(x0, Mapping):
        return flat(list(x0.values()), "x0"), list(x0)
    if needs_names:
        raise InvalidInput("a formula needs its start by name, as in {'x': 2, 'y': 5}")
    if gpu_of(x0) is None:
        x0 = np.atleast_1d(on_host(x0, "x0"))
    return iterate(x0, None, tuple(x0.shape[:1]), np.float64), []


def named_bounds(given: Any, names: list[str], none: float) -> list[float]:
    """One for all, one for each, or some by name."""
    if not isinstance(given, Mapping):
        return bounds(given, "a bound")
    if unknown := [name for name in given if name not in names]:
        raise InvalidInput(f"there is a bound for {unknown[0]}, but no start")
    return bounds([given.get(name, none) for name in names], "a bound")


def _number(value: Any) -> float:
    items = flat(value, "the objective's value")
    if items.size != 1:
        raise InvalidInput(f"the objective must return one number, not {items.size}")
    return float(items[0])


def _callbacks(
    fun: Function, jac: Function | bool | None, hessp: Callable[[Floats, Floats], Any] | None
) -> tuple[Callable[..., Any] | None, ...]:
    def both(x: Floats) -> tuple[float, Floats]:
        value, gradient = fun(x)
        return _number(value), flat(gradient, "the gradient")

    def no_gradient(x: Floats) -> Floats:
        return np.full(len(x), np.nan)

    gradient = (lambda x: flat(jac(x), "the gradient")) if callable(jac) else None
    return (
        None if jac is True else undefined_as(lambda x: _number(fun(x)), lambda _: np.nan),
        undefined_as(both, lambda x: (np.nan, no_gradient(x))) if jac is True else None,
        undefined_as(gradient, no_gradient) if gradient else None,
        (lambda x, v: flat(hessp(x, v), "the Hessian's product")) if hessp else None,
    )


def minimize(
    fun: Function | str,
    x0: Any,
    *,
    jac: Function | bool | None = None,
    hessp: Callable[[Floats, Floats], Any] | None = None,
    lower: Any = None,
    upper: Any = None,
    l1: float = 0,
    **options: Unpack[Options],
) -> Result:
    """Minimises a smooth function, or a formula, plus l1 |x|_1.

    `jac` gives the gradient, or is True if `fun` returns the value and the gradient; without it,
    finite differences stand in. `x0` may map names to starts, as it must for a formula.

    With a `communicator`, x, the gradient and the bounds are this rank's items, and `fun` returns
    this rank's share of the value. It then needs `jac`.
    """
    with Collective(options.get("communicator")).call() as ranks:
        x, names = _start(x0, isinstance(fun, str))
        if isinstance(fun, str):
            if jac or hessp:
                raise InvalidInput("a formula brings its own derivatives")
            objective = _native.formula_objective(fun, names)
        else:
            callbacks = _callbacks(fun, jac, hessp)
            objective = _native.objective_of(*callbacks)
        box = named_bounds(lower, names, -np.inf), named_bounds(upper, names, np.inf)
        settings = native_options({**options, "l1": l1}, x, ranks=ranks)
        with without_numpy_warnings():
            fields = _native.minimize(objective, *box, x, settings)
    return make_result(fields, x, names)


def model_of(text: str, data: Any, names: list[str]) -> _native.Residuals:
    if not hasattr(data, "keys"):
        raise InvalidInput("a formula needs data that maps the names of columns to arrays")
    # Other columns may hold anything. In a formula, _ stands for what a name cannot have.
    used = [name for name in data if "".join(c if c.isalnum() else "_" for c in str(name)) in text]
    columns = {}
    for name in used:
        column = np.asarray(data[name])
        if column.dtype.kind in "biufc":
            columns[str(name)] = flat(data[name], f"the column {name}")
    return _native.model_of(text, columns, names)


def fit(
    fun: Function | str,
    x0: Any,
    *,
    data: Any = None,
    jac: Function | None = None,
    lower: Any = None,
    upper: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Minimises the sum of the squares of fun(x), or fits a model such as "y = a*exp(-k*t)".

    `jac` returns an array, a sparse matrix or a LinearOperator. A model takes its columns from
    `data`, and its parameters' names and starts from the mapping `x0`.
    """
    x, names = _start(x0, isinstance(fun, str))
    if isinstance(fun, str):
        if jac:
            raise InvalidInput("a formula brings its own derivatives")
        residuals = model_of(fun, data, names)
    else:
        if data is not None:
            raise InvalidInput("data is for a formula")
        evaluate = ResidualFunction(fun, _native.host_copy(x))
        jacobian = (lambda at: _matrices.general(jac(at), np.float64)) if jac else None
        guarded = undefined_as(evaluate, lambda _: np.full(evaluate.count, np.nan))
        residuals = _native.residuals_of(evaluate.count, guarded, jacobian)
    box = named_bounds(lower, names, -np.inf), named_bounds(upper, names, np.inf)
    with without_numpy_warnings():
        fields = _native.fit(residuals, *box, x, native_options(options, x))
    if not isinstance(fun, str) and (warning := evaluate.broadcast_warning()):
        scalars = fields["scalars"] = dict(fields["scalars"])
        scalars["warning"] = f"{warning} {scalars['warning']}".strip()
    return make_result(fields, x, names)
