"""Every released call does what it did, on problems whose answers are known."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import thalweg
from pytest import approx
from scipy.sparse.linalg import aslinearoperator

# For this A and B, x is (1, 2, 3).
A = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
B = np.array([6.0, 10, 8])
X = approx([1, 2, 3], abs=1e-5)

# The best line through these points is 5 - 3 t. With a slope of at least -1, it is 3 - t.
T = np.array([0.0, 1, 2])
Y = np.array([6.0, 0, 0])
DESIGN = np.column_stack([np.ones(3), T])


def near(expected):
    return approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        scipy.sparse.csr_array,
        scipy.sparse.csc_array,
        scipy.sparse.coo_array,
        scipy.sparse.lil_array,
        aslinearoperator,
    ],
)
def test_solve_takes_each_form_of_matrix(form):
    assert thalweg.solve(form(A), B).x == X


def test_solve_takes_a_start_a_triangle_a_preconditioner_and_float():
    assert thalweg.solve(A, B, [1, 2, 3]).iterations == 0
    assert thalweg.solve(np.tril(A), B, triangle="lower").x == X
    assert thalweg.solve(A, B, M=np.linalg.inv(A), max_iterations=1).x == X
    out = np.zeros(3, np.float32)
    assert thalweg.solve(np.float32(A), np.float32(B), out=out).precision == "single"
    assert out == X


@pytest.mark.parametrize("reuse", ["nothing", "analysis", "preconditioner"])
def test_a_solver_takes_a_new_matrix(reuse):
    solver = thalweg.Solver(2 * A)
    assert solver.solve(2 * B).x == X
    solver.update(A, reuse)
    assert solver.solve(B).x == X


@pytest.mark.parametrize(
    "options",
    [
        {"method": "lbfgs", "step": "wolfe", "armijo": 0.01, "curvature": 0.5, "pairs": 3},
        {"method": "steepest", "step": "backtracking", "step_size": 2, "shrink": 0.7},
        {"method": "steepest", "step": "best-constant", "lipschitz": 5, "strong_convexity": 1},
        {"method": "steepest", "step_size": 0.2, "decay": 0.1},
        {"method": "steepest", "normalize": True},
        {"preconditioner": "block-jacobi", "block_size": 2, "float_preconditioner": True},
        {"precision": "mixed", "rtol": 1e-10, "atol": 1e-12},
        {"single_reduction": True, "device": "cpu", "threads": 1, "seed": 1},
    ],
    ids=",".join,
)
def test_the_options_of_a_method_are_taken(options):
    result = thalweg.solve(A, B, **options)
    assert result.x == X
    for name in options.keys() & {"method", "step", "preconditioner", "precision", "device"}:
        assert getattr(result, name) == options[name]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((f"{on}tol{kind}", 100) for on in "fx" for kind in ("", "_relative", "_guarded")),
        ("max_iterations", 1),
        ("max_seconds", 0),
        ("callback", lambda step, x: step.number == 1 and x.shape == (3,)),
    ],
)
def test_each_limit_ends_a_run_under_its_own_name(name, value):
    result = thalweg.solve(A, B, np.ones(3), method="steepest", **{name: value})
    assert (result.converged, result.stopped_by) == (False, name)


def test_a_result_has_attributes_of_the_released_types():
    result = thalweg.solve(A, B, preconditioner="none", spectrum=True, history=True)
    types = {
        str: "status message warning stopped_by method step preconditioner precision device",
        float: "objective gradient_norm residual_norm relative_residual error_estimate condition "
        "setup_seconds solve_seconds",
        int: "iterations",
        bool: "converged",
        list: "notes history",
        dict: "evaluations parameters",
        np.ndarray: "x",
        type(None): "rank standard_errors",
    }
    for kind, names in types.items():
        for name in names.split():
            assert isinstance(getattr(result, name), kind), name
    assert result.objective == approx(-25)
    assert result.condition == approx(2 + math.sqrt(3), rel=0.05)
    assert result.evaluations.keys() >= {"values", "gradients", "hessians"}
    assert result.history[0].residual_norm == approx(math.sqrt(200))


def test_misuse_and_a_missing_device_raise():
    with pytest.raises(thalweg.InvalidInput):
        thalweg.solve(A, [1, 2])
    with pytest.raises(thalweg.DeviceError):
        thalweg.solve(A, B, device="cuda:999")
    with pytest.raises(thalweg.DeviceError):
        thalweg.solve_many(A, [B, B], devices=["cuda:999"])


def test_lstsq_takes_every_term():
    result = thalweg.lstsq(T[:, None], Y, intercept=True, full_rank=True, method="qr")
    assert (result.x, result.rank) == (near([-3, 5]), 2)
    assert result.standard_errors**2 == near([3, 5])
    ones = np.ones((3, 1))
    assert thalweg.lstsq(ones, Y, weights=[4, 1, 1]).x == near([4])
    assert thalweg.lstsq(ones, Y, ridge=3).x == near([1])
    assert thalweg.lstsq(ones, Y, l1=1.5).x == near([1.5])
    assert thalweg.lstsq(DESIGN, Y, nonnegative=True).x == near([2, 0])


def test_minimize_takes_functions_formulas_and_penalties():
    def value(x):
        return x @ A @ x / 2 - B @ x

    def gradient(x):
        return A @ x - B

    start = np.zeros(3)
    assert thalweg.minimize(value, start).x == X
    assert thalweg.minimize(lambda x: (value(x), gradient(x)), start, jac=True).x == X
    newton = thalweg.minimize(value, start, jac=gradient, hessp=lambda x, v: A @ v, method="newton")
    assert newton.x == X
    bowl = "(x-3)^2 + (y+3)^2", {"x": 0, "y": 0}
    assert thalweg.minimize(*bowl, l1=2).parameters == approx({"x": 2, "y": -2})
    assert thalweg.minimize(*bowl, lower=-1, upper={"x": 2}).x == near([2, -1])


def test_fit_takes_functions_and_models():
    assert thalweg.fit(lambda x: DESIGN @ x - Y, [0, 0], jac=lambda x: DESIGN).x == near([5, -3])
    line = "y = c + m*t", {"c": 0, "m": 0}
    result = thalweg.fit(*line, data={"t": T, "y": Y}, lower={"m": -1}, upper=9)
    assert result.parameters == approx({"c": 3, "m": -1})


def test_a_batch_has_a_row_for_each_member():
    result = thalweg.solve_batch([A, -A, 2 * A], B)
    assert isinstance(result, thalweg.BatchResult)
    assert (len(result), result.converged, result.standard_errors) == (3, False, None)
    assert result.members_converged.tolist() == [True, False, True]
    assert result.x[0] == X
    assert result.objective[2] == approx(-12.5)
    assert result.iterations.dtype == np.int64
    assert result.residual_norm.shape == (3,)
    assert isinstance(result.message, str)
    assert result[-2].status == "not_positive_definite"


def test_every_kind_of_batch_is_solved():
    pattern = scipy.sparse.csr_array(A)
    assert thalweg.solve_batch([pattern.data], B, pattern=pattern).x[0] == X
    assert thalweg.lstsq_batch([DESIGN, DESIGN], [Y, T]).x == near([[5, -3], [0, 1]])
    assert thalweg.solve_many(A, [B, A[0]]).x == near([[1, 2, 3], [1, 0, 0]])
    first_steps = thalweg.solve_many(
        A, B, step_sizes=[0.1, 0.2], method="steepest", max_iterations=1
    )
    assert first_steps.x == near([0.1 * B, 0.2 * B])

    line = "y = c + m*t", {"c": 0, "m": [0, 1]}
    fits = thalweg.fit_batch(*line, data={"t": T, "y": [Y, T]})
    assert fits.x == near([[5, -3], [0, 1]])
    assert fits.standard_errors[0] ** 2 == near([5, 3])
    data = {"t": [*T, *T], "y": [*Y, *T]}
    fits = thalweg.fit_batch(*line, data=data, offsets=[0, 3, 6], lower=-1, upper=9)
    assert fits[0].parameters == approx({"c": 3, "m": -1})


def test_the_stand_ins_for_scipy_return_what_it_does():
    assert thalweg.cg(A, B, rtol=1e-10) == (X, 0)
    x, istop, _, normr, _, norma, _, normx = thalweg.lsmr(DESIGN, Y)
    assert (x, istop) == (near([5, -3]), 2)
    assert (normr**2, norma**2, normx**2) == approx((6, 8, 34))
    result = scipy.optimize.minimize(
        lambda x, c: (x[0] - c) ** 2, [0], (3,), method=thalweg.scipy_method, bounds=[(None, 2)]
    )
    assert (result.x, result.fun, result.success) == (near([2]), approx(1), True)
    assert result.keys() >= {"status", "message", "nit", "nfev", "njev", "nhev"}
