import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
import thalweg
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import (
    EVEN,
    OBSERVED,
    OVER_RANKS,
    POISSON,
    SIZE,
    TALL,
    WORLD,
    B,
    X,
    as_operator,
    on_last,
)
from scipy.sparse.linalg import aslinearoperator

TIGHT = {"rtol": 1e-12, **OVER_RANKS}


def dense(rows):
    return sp.csr_array(rows).toarray()


def dense_on_last(rows):
    return on_last(dense, sp.csr_array)(rows)


STORED_FORMS = [sp.csr_array, sp.csc_array, sp.coo_array, sp.lil_array, dense, dense_on_last]


@pytest.mark.parametrize("form", [*STORED_FORMS, as_operator])
def test_a_rank_gives_its_rows_and_gets_its_part_of_x(own, form):
    result = thalweg.solve(form(POISSON[own]), B[own], **TIGHT)
    assert result.converged
    assert_allclose(result.x, X[own], atol=1e-9)


def test_groups_of_ranks_solve_different_systems():
    group = WORLD.Split(on_last(1, 0))
    own = thalweg.own_rows(SIZE, group)
    scale = on_last(2, 1)
    result = thalweg.solve(scale * POISSON[own], B[own], **TIGHT | {"communicator": group})
    group.Free()
    assert_allclose(result.x, X[own] / scale, atol=1e-9)


def test_a_solver_takes_new_values(own):
    solver = thalweg.Solver(POISSON[own], preconditioner="amg", **TIGHT)
    assert_allclose(solver.solve(B[own]).x, X[own], atol=1e-9)
    solver.update(4 * POISSON[own])
    assert_allclose(solver.solve(B[own]).x, X[own] / 4, atol=1e-9)


def test_a_preconditioner_is_applied_to_the_own_items(own):
    inverse = thalweg.preconditioner(POISSON[own], "jacobi", **OVER_RANKS)
    assert_allclose(inverse.solver.apply_preconditioner(B[own]), B[own] / 4)
    assert_allclose(inverse @ TALL[own], TALL[own] / 4)
    r = on_last(1j, 1) * B[own]
    assert_allclose(inverse @ r, r / 4)


def test_the_callers_preconditioner_is_given_by_rows_too(own):
    inverse = np.linalg.inv(POISSON.toarray())
    for M in (inverse[own], as_operator(inverse[own])):
        result = thalweg.solve(POISSON[own], B[own], M=M, **OVER_RANKS)
        assert result.iterations == 1
        assert_allclose(result.x, X[own], atol=1e-9)


def test_arrays_for_multigrid_are_given_by_rows(own):
    hints = {"near_null_space": np.ones(SIZE)[own], "components": np.zeros(SIZE)[own]}
    for name, hint in hints.items():
        result = thalweg.solve(POISSON[own], B[own], preconditioner="amg", **{name: hint}, **TIGHT)
        assert_allclose(result.x, X[own], atol=1e-9)


def test_a_null_space_gives_the_shortest_solution(own):
    neumann = sp.csr_array(POISSON - sp.diags_array(POISSON.sum(axis=1)))
    result = thalweg.solve(neumann[own], (neumann @ X)[own], null_space=np.ones(SIZE)[own], **TIGHT)
    assert_allclose(result.x, (X - X.mean())[own], atol=1e-9)


@pytest.mark.parametrize("run", [thalweg.solve, thalweg.lstsq])
@pytest.mark.parametrize(
    ("matrix_type", "vector_type", "expected"),
    [("f4", "f4", "f4"), ("f8", "f4", "f8"), ("f4", "f8", "f8"), ("f4", "i8", "f8")],
)
def test_all_ranks_compute_in_double_if_one_needs_to(run, matrix_type, vector_type, expected):
    rows = POISSON[EVEN].astype(on_last(matrix_type, "f4"))
    result = run(rows, B[EVEN].astype(on_last(vector_type, "f4")), rtol=1e-5, **OVER_RANKS)
    assert result.x.dtype == expected
    assert_allclose(result.x, X[EVEN] if run is thalweg.solve else X, atol=1e-2)


def test_a_rank_without_rows_has_no_say_in_the_number_type():
    rows, b = on_last((POISSON.astype("f4"), B.astype("f4")), (np.empty((0, SIZE)), []))
    result = thalweg.solve(rows, b, rtol=1e-5, **OVER_RANKS)
    assert result.x.dtype == np.float32
    assert_allclose(result.x, on_last(X, []), atol=1e-3)


@pytest.mark.parametrize("form", [*STORED_FORMS, aslinearoperator])
def test_lstsq_gives_every_rank_the_whole_x(own, form):
    weights = np.arange(1.0, SIZE + 1)
    # So large an offset has the columns centred.
    columns = TALL + np.array([0, 1e4, 0, 0])
    result = thalweg.lstsq(
        form(columns[own]), OBSERVED[own], weights=weights[own], intercept=True, **TIGHT
    )
    scaled = np.sqrt(weights)[:, None] * np.c_[columns, np.ones(SIZE), OBSERVED]
    assert_allclose(result.x, np.linalg.lstsq(scaled[:, :-1], scaled[:, -1])[0], rtol=1e-6)


@pytest.mark.parametrize("form", [*STORED_FORMS, aslinearoperator])
@pytest.mark.parametrize("keyword", ["x0", "out"])
def test_lstsq_gives_a_rank_the_part_of_x_that_it_starts(own, form, keyword):
    start = np.zeros(SIZE)[own]
    result = thalweg.lstsq(form(POISSON.toarray()[EVEN]), B[EVEN], **{keyword: start}, **TIGHT)
    assert result.converged
    assert_allclose(result.x, X[own], atol=1e-8)


def test_minimize_sums_the_shares_of_the_value(own):
    def share(x):
        return np.sum(np.cosh(x - X[own])), np.sinh(x - X[own])

    result = thalweg.minimize(share, np.ones(SIZE)[own], jac=True, lower=0, **OVER_RANKS)
    assert result.converged
    assert_allclose(result.x, np.maximum(X, 0)[own], atol=1e-6)
    assert_allclose(result.objective, np.sum(np.cosh(np.minimum(X, 0))))


def test_a_callback_on_one_rank_sees_its_items_and_stops_all():
    lengths = []

    def stop(step, x):
        lengths.append(len(x))
        return step.number == 2

    result = thalweg.solve(POISSON[EVEN], B[EVEN], callback=on_last(stop, None), **OVER_RANKS)
    assert (result.status, result.iterations) == ("stopped", 2)
    assert set(lengths) == on_last({len(B[EVEN])}, set())


def test_the_replacements_for_scipy_pass_the_communicator_on(own):
    x, info = thalweg.cg(POISSON[own], B[own], "Mb", **TIGHT)
    assert info == 0
    assert_allclose(x, X[own], atol=1e-9)
    found = scipy.optimize.minimize(
        lambda x: np.sum((x - X[EVEN]) ** 2),
        np.zeros(SIZE)[EVEN],
        jac=lambda x: 2 * (x - X[EVEN]),
        method=thalweg.scipy_method,
        options=OVER_RANKS,
    )
    assert_allclose(found.x, X[EVEN], atol=1e-6)


def test_the_callers_pending_messages_are_left_alone():
    arrived = np.zeros(1)
    request = WORLD.Irecv(arrived, MPI.ANY_SOURCE, MPI.ANY_TAG)
    thalweg.solve(POISSON[EVEN], B[EVEN], **OVER_RANKS)
    WORLD.Send(np.array([7.0]), WORLD.rank)
    request.Wait()
    assert arrived[0] == 7
