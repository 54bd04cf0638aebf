import gc
import signal
import threading
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
import thalweg

# On so long a chain, steepest descent would take years.
SIZE = 100000
CHAIN = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(SIZE, SIZE)).tocsr()
ENDLESS = {
    "method": "steepest",
    "preconditioner": "none",
    "max_iterations": 10**15,
    "device": "cpu",
}


def endless_stack():
    count = 5000
    values = np.broadcast_to(CHAIN[:200, :200].data, (count, 598))
    return thalweg.solve_batch(values, np.ones(200), pattern=CHAIN[:200, :200], **ENDLESS)


@pytest.mark.parametrize(
    "run",
    [
        lambda: thalweg.solve(CHAIN, np.ones(SIZE), **ENDLESS),
        lambda: thalweg.lstsq(CHAIN, np.ones(SIZE), **ENDLESS),
        lambda: thalweg.solve_many(CHAIN, np.ones((2, SIZE)), **ENDLESS),
        endless_stack,
    ],
)
def test_ctrl_c_from_another_thread_ends_an_endless_run(run):
    """That thread can run only if the GIL has been released."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        run()
    timer.join()


def test_a_solver_whose_callback_refers_to_it_is_collected(system):
    holder = []
    holder.append(thalweg.Solver(system[0], callback=holder.count))
    solver = weakref.ref(holder[0])
    del holder
    gc.collect()
    assert solver() is None


def test_a_solver_refuses_a_second_call_during_its_first(system):
    a, b, _ = system
    solver = thalweg.Solver(a, callback=lambda *_: solver.solve(b))
    with pytest.raises(thalweg.InvalidInput, match="one call at a time"):
        solver.solve(b)
