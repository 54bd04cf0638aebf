"""The one case that is small enough to run in the simulator too."""

import os

import pytest
import thalweg
from numpy.testing import assert_allclose
from problems import EVEN, POISSON, WORLD, B, X, on_last

ON_GPUS = "THALWEG_TEST_GPUS" in os.environ


def test_the_ranks_solve_on_their_devices_before_and_after_an_error():
    device = "auto" if ON_GPUS else "cpu"
    solver = thalweg.Solver(POISSON[EVEN], communicator=WORLD, device=device, rtol=1e-12)
    before = solver.solve(B[EVEN])
    with pytest.raises(thalweg.InvalidInput, match="real numbers"):
        solver.solve(on_last(1j, 1) * B[EVEN])
    for result in (before, solver.solve(B[EVEN])):
        assert result.device.startswith("cuda" if ON_GPUS else "cpu")
        assert_allclose(result.x, X[EVEN], atol=1e-9)
