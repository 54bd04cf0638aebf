import doctest
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator


def with_wide_indices(dense):
    matrix = sp.csr_array(dense)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


FORMS = [
    np.asfortranarray,
    np.ndarray.tolist,
    lambda a: a.astype(np.int16),
    lambda a: a.astype(">f8"),
    lambda a: np.pad(a, 1)[1:-1, 1:-1],
    lambda a: np.asfortranarray(np.pad(a, 1))[1:-1, 1:-1],
    lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    lambda a: a[::-1].copy()[::-1],
    sp.csr_matrix,
    sp.csc_array,
    sp.coo_array,
    sp.dia_array,
    sp.lil_array,
    with_wide_indices,
    aslinearoperator,
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_gives_the_answer(form, system, device):
    a, b, x = system
    result = thalweg.solve(form(a), b, device=device)
    assert result.converged
    assert result.device.startswith(device)
    assert_allclose(result.x, x, atol=1e-7)
    tall = np.array([[1.0, 0], [1, 1], [1, 2]])
    assert_allclose(thalweg.lstsq(form(tall), [1, 3, 4], device=device).x, [7 / 6, 1.5])


def test_vectors_may_be_strided_reversed_read_only_or_columns(system, device):
    a, b, x = system
    frozen = b.copy()
    frozen.flags.writeable = False
    for given in (
        np.array([6.0, -1, 10, -1, 8, -1])[::2],
        b[::-1].copy()[::-1],
        frozen,
        b[:, None],
    ):
        assert_allclose(thalweg.solve(a, given, device=device).x, x, atol=1e-7)
    start, out = np.ones(3), np.zeros(6)
    thalweg.solve(a, b, start, device=device)
    thalweg.solve(a, b, out=out[1::2], device=device)
    assert_allclose(start, 1)
    assert_allclose(out, [0, 1, 0, 2, 0, 3], atol=1e-7)


def test_float32_is_kept_only_if_nothing_is_rounded(system, device):
    a, b, _ = system
    single = a.astype(np.float32)
    assert thalweg.solve(single, b.astype(np.float32), device=device).x.dtype == np.float32
    assert thalweg.solve(single, b, device=device).x.dtype == np.float64
    with pytest.raises(thalweg.InvalidInput, match="would round b"):
        thalweg.Solver(single, device=device).solve(b)


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csr_array, sp.csc_array])
def test_a_matrix_in_a_usable_layout_is_not_copied(form):
    size = 400
    a, b = form(size * np.eye(size) + 1), np.ones(size)
    tracemalloc.start()
    assert thalweg.solve(a, b, device="cpu").converged
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < size * size


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array])
def test_a_triangle_is_mirrored_only_when_asked(form, system, device):
    a, b, x = system
    with pytest.raises(ValueError, match=r"Only its (lower|upper) triangle"):
        thalweg.solve(form(np.tril(a)), b, device=device)
    result = thalweg.solve(form(np.tril(a)), b, triangle="lower", device=device)
    assert_allclose(result.x, x, atol=1e-7)


def test_a_solver_keeps_its_matrix_alive_and_takes_new_values(system, device):
    a, b, x = system
    solver = thalweg.Solver(sp.csr_array(a), np.linalg.inv(a), history=True, device=device)
    result = solver.solve(b)
    assert [step.number for step in result.history] == [0, 1]
    solver.update(sp.csr_array(2 * a))
    assert_allclose(2 * solver.solve(b).x, x)


def test_regression_matches_the_normal_equations(device):
    random = np.random.default_rng(1)
    a, b, weights = random.normal(size=(20, 3)), random.normal(size=20), random.uniform(size=20)
    design = np.column_stack([a, np.ones(20)])
    normal = design.T * weights @ design + np.diag([0.5, 0.5, 0.5, 0])
    result = thalweg.lstsq(a, b, weights=weights, intercept=True, ridge=0.5, device=device)
    assert_allclose(result.x, np.linalg.solve(normal, design.T * weights @ b))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"A": np.eye(3) * 1j}, "real numbers"),
        ({"A": sp.eye_array(3, dtype=complex)}, "real numbers"),
        ({"A": np.ones(3)}, "2 dimensions"),
        ({"b": [1, 2]}, "b has 2 items"),
        ({"b": np.ones((3, 3))}, "must be a vector"),
        ({"b": np.ma.masked_equal([1, 2, 3], 2)}, "masked"),
        ({"b": [1, np.nan, 3]}, "must be finite"),
        ({"x0": np.ones(4)}, "needs"),
        ({"out": np.zeros(3, np.float32)}, "must hold float64"),
        ({"tol": 1e-3}, "unknown option"),
        ({"method": "gmres"}, "the choices are"),
        ({"preconditioner": np.eye(3)}, "a name or a number"),
    ],
)
def test_bad_input_is_a_value_error_with_its_cause(change, cause, system):
    with pytest.raises(ValueError, match=cause):
        thalweg.solve(**{"A": system[0], "b": system[1], **change})


def test_numerical_trouble_is_a_status_and_a_missing_gpu_an_error(system):
    assert thalweg.solve([[1, 3], [3, 1]], [1, -2]).status == "not_positive_definite"
    with pytest.raises(thalweg.DeviceError):
        thalweg.solve(system[0], system[1], device="cuda:99")


def test_a_result_has_the_preconditioners_statistics_if_one_was_set_up(device: str) -> None:
    a, b = sp.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(2000, 2000)), np.ones(2000)
    solver = thalweg.Solver(a, preconditioner="amg", device=device)
    first = solver.solve(b).preconditioner_statistics
    assert first["levels"] > 1 and isinstance(first["levels"], int)
    assert first["operator_complexity"] > 1
    assert first["precision"] == "double"
    assert first["reused_analysis"] is False
    solver.update(2 * a)
    assert solver.solve(b).preconditioner_statistics["reused_analysis"] is True
    plain = thalweg.solve(a, b, preconditioner="jacobi", device=device)
    assert plain.preconditioner_statistics is None


def test_the_packages_own_example_runs():
    assert doctest.testmod(thalweg) == (0, 2)
