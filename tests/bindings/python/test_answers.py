"""Warnings, boundary conditions, null spaces and far points, as Python reaches them."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator


def chain(size, corner):
    matrix = sp.diags([-1.0, 2, -1], [-1, 0, 1], (size, size)).tolil()
    matrix[0, 0] = matrix[-1, -1] = corner
    return matrix.tocsr()


def layers(shale):
    """Returns a chain of five layers that is held at one end, and the load for which x = 1."""
    weights = np.repeat([1, shale, 1, shale, 1], 4)
    held = np.eye(21)[0]
    diagonal = np.r_[weights, 0] + np.r_[0, weights] + held
    return sp.diags([-weights, diagonal, -weights], [-1, 0, 1]).tocsr(), held


def test_cg_sees_past_penalty_rows_and_layers():
    x, info = thalweg.cg(chain(5, 1e30), [2e31, 0, 0, 0, 1e32])
    assert info == 0
    assert_allclose(x, [20, 40, 60, 80, 100], rtol=1e-6)
    x, info = thalweg.cg(*layers(1e-9))
    assert info == 0
    assert_allclose(x, 1, rtol=1e-3)
    assert thalweg.cg(chain(4, 1), [3, -1, 0, 0])[1] > 0


def test_a_warning_is_issued_from_the_callers_line(device):
    matrix, b = layers(1e-15)
    with pytest.warns(thalweg.AccuracyWarning, match="error in x") as caught:
        result = thalweg.solve(matrix, b, device=device)
    assert [(str(item.message), item.filename) for item in caught] == [(result.warning, __file__)]
    with pytest.warns(thalweg.AccuracyWarning):
        thalweg.cg(matrix, b)
    with pytest.warns(thalweg.AccuracyWarning) as caught:
        batch = thalweg.solve_many(matrix, [b, 2 * b], device=device)
    assert len(caught) == 1
    assert batch[1].warning


@pytest.mark.parametrize("basis", ["constant", np.ones(4), [[2], [2], [2], [2]], sp.eye(4, 1)])
def test_a_null_space_is_a_name_a_vector_or_columns(basis, device):
    operator = aslinearoperator(chain(4, 1))
    if sp.issparse(basis):
        with pytest.raises(thalweg.InvalidInput, match="not in the matrix's null space"):
            thalweg.solve(operator, [3, -1, 0, 0], null_space=basis, device=device)
        return
    result = thalweg.solve(operator, [3, -1, 0, 0], null_space=basis, device=device)
    assert result.status == "inconsistent"
    assert result.inconsistency == pytest.approx(10**-0.5)
    assert_allclose(result.x, [2.5, 0, -1, -1.5], atol=1e-8)


def test_the_backward_error_shows_what_the_plain_residual_hides(device):
    system = chain(5, 1e30), [2e31, 0, 0, 0, 1e32]
    with pytest.warns(thalweg.AccuracyWarning):
        assert thalweg.solve(*system, plain_residual=True, device=device).backward_error == 1
    assert thalweg.solve(*system, device=device).backward_error < 1e-12


@pytest.mark.filterwarnings("ignore::thalweg.AccuracyWarning")
def test_a_probe_that_overflows_in_the_callers_function_does_not_lose_the_answer():
    times = [0, 1, 2, 3]
    # The amplitude ends on its bound, which leaves the rate without any effect.
    result = thalweg.fit(
        lambda p: [p[0] * math.exp(p[1] * t) + p[2] - 2 - t % 2 for t in times],
        [1, 0.5, 1],
        lower=[0, -np.inf, -np.inf],
        upper=[0, np.inf, np.inf],
    )
    assert result.x[2] == pytest.approx(2.5)
    result = thalweg.minimize(lambda p: p[0] - math.log(p[0]), [30])
    assert result.converged
    assert_allclose(result.x, [1], rtol=1e-5)
    with pytest.raises(ValueError, match="math domain"):
        thalweg.minimize(lambda p: math.log(p[0]), [-1])


def test_the_differences_of_a_fit_stay_within_wide_bounds():
    times = np.linspace(0, 2, 9)
    rates = []

    def residuals(p):
        rates.append(p[1])
        return p[0] * np.exp(-p[1] * times) - 3 * np.exp(-2 * times)

    # With no amplitude, the rate has no effect at the start.
    result = thalweg.fit(residuals, [0, 1], lower=[-np.inf, 0.1], upper=[np.inf, 5])
    assert_allclose(result.x, [3, 2], rtol=1e-6)
    assert 0.1 <= min(rates) <= max(rates) <= 5
