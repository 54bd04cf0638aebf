"""How a run ended. The fields mean what they do in C++."""

import math
import operator
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Floats


class AccuracyWarning(RuntimeWarning):
    """There is a reason to distrust x, although the run has converged."""


def _warn(text: str) -> None:
    """Issues a result's warning, if it has one, from the line that called the package."""
    if not text:
        return
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, AccuracyWarning, stacklevel=level)


class Iteration(NamedTuple):
    number: int
    objective: float
    gradient_norm: float
    residual_norm: float
    relative_residual: float
    step_size: float


@dataclass(frozen=True, eq=False)
class Result:
    """`x` is the best found, whatever the status. A number that is not known is NaN."""

    x: Any
    status: str
    message: str
    warning: str
    stopped_by: str = field(repr=False)
    method: str
    step: str = field(repr=False)
    preconditioner: str
    precision: str = field(repr=False)
    device: str
    notes: list[str] = field(repr=False)
    iterations: int
    objective: float
    gradient_norm: float
    residual_norm: float
    relative_residual: float = field(repr=False)
    error_estimate: float = field(repr=False)
    condition: float = field(repr=False)
    rank: int | None = field(repr=False)
    standard_errors: Floats | None = field(repr=False)
    #: The counts of "values", "gradients" and "hessians".
    evaluations: dict[str, int] = field(repr=False)
    setup_seconds: float = field(repr=False)
    solve_seconds: float = field(repr=False)
    history: list[Iteration] = field(repr=False)
    #: The items of x by name, if the start gave names.
    parameters: dict[str, float] = field(repr=False)
    #: The fields of C++'s PreconditionerStatistics, if a preconditioner was set up.
    preconditioner_statistics: dict[str, Any] | None = field(default=None, repr=False)
    backward_error: float = field(default=math.nan, repr=False)
    inconsistency: float = field(default=math.nan, repr=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"


def make_result(fields: dict[str, Any], x: Any, names: Sequence[str] = ()) -> Result:
    """Also issues the result's warning."""
    result = _result_of(fields, x, names)
    _warn(result.warning)
    return result


def _result_of(fields: dict[str, Any], x: Any, names: Sequence[str]) -> Result:
    fields.update(fields.pop("scalars"))
    counts = {name: fields.pop(name) for name in ("values", "gradients", "hessians")}
    if statistics := fields.pop("statistics"):
        fields["preconditioner_statistics"] = dict(statistics)
    fields.update(
        rank=None if math.isnan(fields["rank"]) else int(fields["rank"]),
        standard_errors=fields["standard_errors"] if fields["standard_errors"].size else None,
        history=[Iteration(*row) for row in fields["history"]],
    )
    parameters = {name: float(x[k]) for k, name in enumerate(names)}
    return Result(x=x, evaluations=counts, parameters=parameters, **fields)


class BatchResult:
    """Each array has a row for each member, and `result[k]` is all that is known of member k."""

    def __init__(self, batch: _native.Batch, x: Any, names: Sequence[str] = ()) -> None:
        fields = batch.fields()
        errors: Floats = fields["standard_errors"]
        self._batch = batch
        self._names = names
        self.x = x
        self.message: str = fields["message"]
        self.members_converged: NDArray[np.bool_] = fields["converged"] != 0
        self.iterations: NDArray[np.int64] = fields["iterations"].astype(np.int64)
        self.objective: Floats = fields["objective"]
        self.residual_norm: Floats = fields["residual_norm"]
        self.standard_errors = errors.reshape(x.shape) if errors.size else None
        self.backward_error: Floats = fields["backward_error"]
        self.warning: str = fields["warning"]
        _warn(self.warning)

    @property
    def converged(self) -> bool:
        """Whether all members have."""
        return bool(self.members_converged.all())

    def __len__(self) -> int:
        return len(self.iterations)

    def __getitem__(self, k: int) -> Result:
        k = range(len(self))[operator.index(k)]
        return _result_of(self._batch.member(k), self.x[k], self._names)

    def __repr__(self) -> str:
        return f"BatchResult({self.message!r})"
