"""The package keeps the released names, signatures and attributes. More may be appended."""

import dataclasses
import inspect
import re
from inspect import Parameter

import pytest
import thalweg

# Each line is as in the source, without the annotations.
SIGNATURES = {
    "solve": "A, b, x0=None, *, M=None, out=None, triangle='full', **options",
    "Solver": "A, M=None, *, triangle='full', **options",
    "Solver.solve": "self, b, x0=None, *, out=None",
    "Solver.update": "self, A, reuse='analysis'",
    "lstsq": "A, b, x0=None, *, weights=None, intercept=False, ridge=0, l1=0, nonnegative=False, "
    "full_rank=False, out=None, **options",
    "minimize": "fun, x0, *, jac=None, hessp=None, lower=None, upper=None, l1=0, **options",
    "fit": "fun, x0, *, data=None, jac=None, lower=None, upper=None, **options",
    "solve_batch": "stack, b, x0=None, *, pattern=None, out=None, triangle='full', **options",
    "lstsq_batch": "stack, b, x0=None, *, pattern=None, out=None, **options",
    "solve_many": "A, b, x0=None, *, step_sizes=None, out=None, triangle='full', **options",
    "fit_batch": "model, x0, *, data, offsets=None, lower=None, upper=None, **options",
    "cg": "A, b, x0=None, *, rtol=1e-05, atol=0.0, maxiter=None, M=None, callback=None",
    "lsmr": "A, b, damp=0.0, atol=1e-06, btol=1e-06, conlim=100000000.0, maxiter=None, show=False, "
    "x0=None",
    "scipy_method": "fun, x0, args=(), jac=None, hess=None, hessp=None, bounds=None, "
    "constraints=(), callback=None, **options",
}

EXPORTED = """BatchResult DeviceError Error InvalidInput Iteration Options OutOfMemory ResourceError
    Result Solver __version__ cg fit fit_batch lsmr lstsq lstsq_batch minimize scipy_method solve
    solve_batch solve_many"""

OPTIONS = """method step step_size armijo shrink curvature decay lipschitz strong_convexity
    preconditioner block_size float_preconditioner precision single_reduction normalize pairs rtol
    atol ftol ftol_relative ftol_guarded xtol xtol_relative xtol_guarded max_iterations max_seconds
    device devices threads spectrum history callback"""

RESULT_FIELDS = """x status message warning stopped_by method step preconditioner precision device
    notes iterations objective gradient_norm residual_norm relative_residual error_estimate
    condition rank standard_errors evaluations setup_seconds solve_seconds history parameters"""


def test_every_released_name_is_exported():
    assert set(EXPORTED.split()) <= set(thalweg.__all__) & set(dir(thalweg))
    assert re.fullmatch(r"\d+\.\d+\.\d+", thalweg.__version__)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_takes_every_call_that_it_took(name):
    now = inspect.signature(eval(f"thalweg.{name}")).parameters
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    for position, old in enumerate(released.values()):
        if old.kind is Parameter.VAR_KEYWORD:
            assert list(now.values())[-1].kind is Parameter.VAR_KEYWORD
            continue
        new = now[old.name]
        assert new.kind in (old.kind, Parameter.POSITIONAL_OR_KEYWORD)
        assert old.kind is Parameter.KEYWORD_ONLY or list(now).index(old.name) == position
        assert old.default is Parameter.empty or new.default == old.default
    variadic = (Parameter.VAR_KEYWORD, Parameter.VAR_POSITIONAL)
    added = [new for new in now.values() if new.name not in released and new.kind not in variadic]
    assert all(new.default is not Parameter.empty for new in added)


def test_every_option_is_declared_and_may_be_none():
    assert set(OPTIONS.split()) <= thalweg.Options.__optional_keys__
    assert thalweg.solve([[2]], [4], **dict.fromkeys(OPTIONS.split())).converged


def test_a_result_begins_with_the_released_fields():
    released = RESULT_FIELDS.split()
    assert [field.name for field in dataclasses.fields(thalweg.Result)][: len(released)] == released


def test_an_iteration_unpacks_into_the_released_six():
    # A seventh item would break every program that unpacks one.
    step = thalweg.Iteration(1, 2.0, 3.0, 4.0, 5.0, 6.0)
    assert tuple(step) == (1, 2, 3, 4, 5, 6)
    assert (step.number, step.objective, step.gradient_norm) == (1, 2, 3)
    assert (step.residual_norm, step.relative_residual, step.step_size) == (4, 5, 6)


@pytest.mark.parametrize(
    ("kind", "bases"),
    [
        (thalweg.Error, [Exception]),
        (thalweg.InvalidInput, [thalweg.Error, ValueError]),
        (thalweg.ResourceError, [thalweg.Error, RuntimeError]),
        (thalweg.DeviceError, [thalweg.ResourceError]),
        (thalweg.OutOfMemory, [thalweg.ResourceError, MemoryError]),
    ],
)
def test_an_exception_is_caught_by_its_bases(kind, bases):
    assert all(issubclass(kind, base) for base in bases)
