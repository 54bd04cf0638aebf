"""In each test only the last rank is at fault, and all must raise."""

import signal
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from mpi4py import MPI
from numpy.testing import assert_allclose
from problems import EVEN, IS_LAST, OVER_RANKS, POISSON, WORLD, B, X, as_operator, on_last
from scipy.sparse.linalg import LinearOperator, aslinearoperator

ROWS, OWN_B = POISSON[EVEN], B[EVEN]
COUNT = len(OWN_B)


@contextmanager
def raises_on_all(kind, text):
    """The other ranks must name the last, and quote its message."""
    with pytest.raises(kind, match=f"(?s){on_last('', f'^on rank {WORLD.size - 1}: .*')}{text}"):
        yield


def fail(*_):
    raise ZeroDivisionError("of the caller")


@pytest.mark.parametrize("run", [thalweg.solve, thalweg.lstsq])
@pytest.mark.parametrize(
    ("fault", "kind", "text"),
    [
        ({"b": OWN_B[1:]}, thalweg.InvalidInput, "b has"),
        ({"b": OWN_B + 1j}, thalweg.InvalidInput, "real numbers"),
        ({"b": np.ones((COUNT, 2))}, thalweg.InvalidInput, "must be a vector"),
        ({"b": [[1], [2, 3]]}, ValueError, "inhomogeneous"),
        ({"A": OWN_B}, thalweg.InvalidInput, "2 dimensions"),
        ({"A": ROWS * 1j}, thalweg.InvalidInput, "real numbers"),
        ({"x0": [1]}, thalweg.InvalidInput, "the start has the shape"),
        ({"out": [1]}, AttributeError, "shape"),
        ({"rtol": [1]}, thalweg.InvalidInput, "a name or a number"),
        ({"method": "guess"}, thalweg.InvalidInput, "the option method"),
        ({"no_such_option": 1}, thalweg.InvalidInput, "unknown option"),
    ],
)
def test_a_bad_argument_on_one_rank_is_raised_on_all(run, fault, kind, text):
    with raises_on_all(kind, text):
        run(**{"A": ROWS, "b": OWN_B} | on_last(fault, {}), **OVER_RANKS)


@pytest.mark.parametrize(
    ("fault", "text"),
    [
        ({"x0": np.ones((2, 2))}, "the start has the shape"),
        ({"lower": {"y": 0}}, "a bound for y"),
        ({"ridge": 1}, "for one lstsq"),
        ({"jac": None}, "give the gradient"),
        ({"jac": lambda x: x[1:]}, "the gradient has"),
    ],
)
def test_a_bad_argument_of_minimize_is_raised_on_all(fault, text):
    sound = {"fun": lambda x: x @ x, "x0": OWN_B, "jac": lambda x: 2 * x}
    with raises_on_all(thalweg.InvalidInput, text):
        thalweg.minimize(**sound | on_last(fault, {}), **OVER_RANKS)


@pytest.mark.parametrize(
    ("sound", "faulty", "text"),
    [
        (lambda s: s.solve(OWN_B), lambda s: s.solve(OWN_B[1:]), "b has"),
        (lambda s: s.solve(OWN_B), lambda s: s.solve(OWN_B, out=OWN_B.astype("f4")), "float64"),
        (lambda s: s.update(ROWS), lambda s: s.update(ROWS, "all"), "reuse must be"),
        (lambda s: s.update(ROWS), lambda s: s.update(ROWS[1:]), "the new matrix has"),
        (
            lambda s: s.apply_preconditioner(OWN_B),
            lambda s: s.apply_preconditioner(OWN_B, out=OWN_B.astype("f4")),
            "float64",
        ),
        (
            lambda s: thalweg.PreconditionerOperator(s) @ OWN_B,
            lambda s: thalweg.PreconditionerOperator(s) @ OWN_B[1:],
            "r has the shape",
        ),
    ],
)
def test_a_solver_works_on_after_an_error_on_one_rank(sound, faulty, text):
    solver = thalweg.Solver(ROWS, rtol=1e-12, **OVER_RANKS)
    with raises_on_all(thalweg.InvalidInput, text):
        on_last(faulty, sound)(solver)
    assert_allclose(solver.solve(OWN_B).x, X[EVEN], atol=1e-9)


def test_a_solver_in_float32_refuses_to_round_one_ranks_vector():
    solver = thalweg.Solver(ROWS.astype("f4"), **OVER_RANKS)
    with raises_on_all(thalweg.InvalidInput, "would round b"):
        solver.solve(OWN_B.astype(on_last("f8", "f4")))


def test_a_kind_of_preconditioner_that_one_rank_contradicts_is_refused_on_all():
    with raises_on_all(thalweg.InvalidInput, "the kind is"):
        thalweg.preconditioner(ROWS, "jacobi", preconditioner=on_last("amg", None), **OVER_RANKS)


@pytest.mark.parametrize(
    "run",
    [
        lambda: thalweg.solve(ROWS, OWN_B, rtol=on_last(1e-3, 1e-4), **OVER_RANKS),
        lambda: thalweg.solve(on_last(as_operator(ROWS), ROWS), OWN_B, **OVER_RANKS),
        lambda: thalweg.solve(ROWS, OWN_B, M=on_last(ROWS, None), **OVER_RANKS),
        lambda: thalweg.solve(ROWS, OWN_B, M=on_last(as_operator(ROWS), ROWS), **OVER_RANKS),
        lambda: thalweg.lstsq(on_last(aslinearoperator(ROWS), ROWS), OWN_B, **OVER_RANKS),
        lambda: thalweg.cg(ROWS, OWN_B, on_last("Mb", None), **OVER_RANKS),
        lambda: thalweg.preconditioner(ROWS, **OVER_RANKS) @ np.ones((COUNT, on_last(3, 2))),
    ],
)
def test_ranks_that_ask_for_different_things_are_refused(run):
    with pytest.raises(thalweg.InvalidInput, match=f"ranks 0 and {WORLD.size - 1} differ"):
        run()


def diagonal_operator(product):
    return LinearOperator((COUNT, COUNT), product, dtype=float)


@pytest.mark.parametrize(
    "run",
    [
        lambda: thalweg.solve(ROWS, OWN_B, callback=on_last(fail, None), **OVER_RANKS),
        lambda: thalweg.solve(diagonal_operator(on_last(fail, np.copy)), OWN_B, **OVER_RANKS),
        lambda: thalweg.solve(
            ROWS, OWN_B, M=diagonal_operator(on_last(fail, np.copy)), **OVER_RANKS
        ),
        lambda: thalweg.minimize(np.sum, OWN_B, jac=on_last(fail, np.ones_like), **OVER_RANKS),
    ],
)
def test_an_exception_in_a_callback_ends_the_call_on_all_ranks(run):
    with raises_on_all(on_last(ZeroDivisionError, thalweg.Error), "of the caller"):
        run()


def test_a_callback_that_calls_its_solver_on_one_rank_is_refused():
    def again(*_):
        solver.solve(OWN_B)

    solver = thalweg.Solver(ROWS, callback=on_last(again, None), **OVER_RANKS)
    with raises_on_all(thalweg.Error, "one call at a time"):
        solver.solve(OWN_B)


def test_ctrl_c_on_one_rank_interrupts_all():
    # On so long a chain, steepest descent would take years.
    size = 100000
    own = thalweg.own_rows(size, WORLD)
    chain = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    solver = thalweg.Solver(
        chain[own], method="steepest", preconditioner="none", max_iterations=10**15, **OVER_RANKS
    )
    b = np.ones(size)[own]
    WORLD.Barrier()
    if IS_LAST:
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 2)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(b)


@pytest.mark.parametrize(
    "run",
    [
        lambda: thalweg.solve_many(ROWS, [OWN_B], **OVER_RANKS),
        lambda: thalweg.solve_batch([[[2]]], [4], **OVER_RANKS),
        lambda: thalweg.lstsq_batch([[[2]]], [4], **OVER_RANKS),
        lambda: thalweg.fit(lambda x: x - 1, [0], **OVER_RANKS),
        lambda: thalweg.fit_batch("y = a", {"a": 0}, data={"y": [[1, 2]]}, **OVER_RANKS),
    ],
)
def test_a_call_that_is_not_collective_refuses_a_communicator_without_waiting(run):
    if IS_LAST:
        with pytest.raises(thalweg.InvalidInput, match="a communicator is for solve"):
            run()


def test_only_a_living_intracommunicator_is_taken():
    group = WORLD.Split(on_last(1, 0))
    bridge = group.Create_intercomm(0, WORLD, on_last(0, WORLD.size - 1))
    group.Free()
    for given in (bridge, group, MPI.COMM_NULL):
        with pytest.raises(thalweg.InvalidInput, match="null, has been freed, or joins two"):
            thalweg.solve(ROWS, OWN_B, communicator=given)
    with pytest.raises(thalweg.InvalidInput, match="one of mpi4py's"):
        thalweg.solve(ROWS, OWN_B, communicator=WORLD.py2f())
    bridge.Free()
