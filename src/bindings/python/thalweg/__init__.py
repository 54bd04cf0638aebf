"""Gradient methods for large problems, on the CPU or a CUDA device.

>>> import thalweg
>>> thalweg.solve([[4, 1], [1, 3]], [6, 7]).x.round(6)
array([1., 2.])
"""

from ._batches import fit_batch, lstsq_batch, solve_batch, solve_many
from ._keywords import Options
from ._linear import Solver, lstsq, solve
from ._native import DeviceError, Error, InvalidInput, OutOfMemory, ResourceError, __version__
from ._nonlinear import fit, minimize
from ._preconditioners import PreconditionerOperator, preconditioner, rigid_body_modes
from ._results import AccuracyWarning, BatchResult, Iteration, Result
from ._rows import generate_rows, own_rows, read_rows
from ._scipy import cg, lsmr, scipy_method

__all__ = [
    "AccuracyWarning",
    "BatchResult",
    "DeviceError",
    "Error",
    "InvalidInput",
    "Iteration",
    "Options",
    "OutOfMemory",
    "PreconditionerOperator",
    "ResourceError",
    "Result",
    "Solver",
    "__version__",
    "cg",
    "fit",
    "fit_batch",
    "generate_rows",
    "lsmr",
    "lstsq",
    "lstsq_batch",
    "minimize",
    "own_rows",
    "preconditioner",
    "read_rows",
    "rigid_body_modes",
    "scipy_method",
    "solve",
    "solve_batch",
    "solve_many",
]
