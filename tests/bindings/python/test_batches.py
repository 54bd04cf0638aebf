import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_allclose


def test_bad_members_of_a_stack_spoil_no_other(system, device):
    a, b, x = system
    result = thalweg.solve_batch([a, a * np.nan, 2 * a], b, device=device)
    assert [member.status for member in result] == ["converged", "non_finite", "converged"]
    assert result.members_converged.tolist() == [True, False, True]
    assert not result.converged
    assert_allclose([result[0].x, 2 * result[-1].x], [x, x], atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array, sp.coo_array])
def test_a_stack_of_least_squares_matches_numpy(form, device):
    random = np.random.default_rng(1)
    stack, b = random.normal(size=(4, 6, 3)), random.normal(size=(4, 6))
    if form is np.asarray:
        result = thalweg.lstsq_batch(np.asfortranarray(stack), b, device=device)
    else:
        values = [form(member).data for member in stack]
        result = thalweg.lstsq_batch(values, b, pattern=form(stack[0]), device=device)
    assert_allclose(result.x, [np.linalg.lstsq(*pair)[0] for pair in zip(stack, b, strict=True)])


def test_one_matrix_takes_many_sides_or_step_sizes(system, device):
    a, b, x = system
    assert_allclose(thalweg.solve_many(a, [b, 2 * b], device=device).x, np.outer([1, 2], x))
    result = thalweg.solve_many(a, b, step_sizes=[0.1, 1], method="steepest", device=device)
    assert [member.status for member in result] == ["converged", "diverged"]
    with pytest.raises(thalweg.InvalidInput, match="shape"):
        thalweg.solve_many(a, np.column_stack([b, b]))


def test_fits_come_as_rows_or_by_offsets(device):
    t, rates = np.linspace(0, 2, 5), np.array([0.5, 1, 2])
    y = 3 * np.exp(-np.outer(rates, t))
    model, start = "y = a*exp(-k*t)", {"a": 1, "k": 1.1 * rates}
    by_rows = thalweg.fit_batch(model, start, data={"t": t, "y": y}, device=device)
    columns = {"t": np.tile(t, 3), "y": y.ravel()}
    by_offsets = thalweg.fit_batch(
        model, start, data=columns, offsets=[0, 5, 10, 14], device=device
    )
    for result in (by_rows, by_offsets):
        assert_allclose(result.x, np.column_stack([np.full(3, 3), rates]))
        assert result[2].parameters == pytest.approx({"a": 3, "k": 2})
        assert result.standard_errors.shape == (3, 2)
