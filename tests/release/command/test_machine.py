"""The flags that say where to compute. These tests are run once for each back end."""

import os

import numpy as np
import pytest
from pytest import approx

DEVICE = os.environ.get("THALWEG_TEST_DEVICE", "cpu")
MPIRUN = os.environ.get("THALWEG_MPIRUN")


def test_a_problem_runs_on_the_device_that_is_named(report, problem):
    assert report(f"{problem} --device {DEVICE} --threads 1 -o x.npy")["device"].startswith(DEVICE)
    assert np.load("x.npy") == approx([1, 2, 3])


def test_inspect_runs_on_the_device_that_is_named(report):
    facts = report(f"inspect A.npy --spectrum --device {DEVICE} --threads 1")
    assert facts["spectrum"]["max"] == approx(3 + 3**0.5, rel=0.02)
    assert report("inspect A.npy --spectrum --device cuda:999", 3)["status"] == "resource_failure"


@pytest.mark.parametrize(
    "batch",
    [
        "solve stack.npy",
        "lstsq stack.npy b.npy",
        "fit wells.csv --model y=c+m*t --start c=0,m=0 --group well",
    ],
)
def test_a_batch_runs_on_the_devices_that_are_listed(report, batch):
    assert report(f"{batch} --devices 998,999", 3)["status"] == "resource_failure"
    if DEVICE == "cuda":
        assert report(f"{batch} --devices 0")["devices"] == ["cuda:0"]


def test_the_devices_are_listed(run, report):
    assert "cpu" in run("devices")
    cpu, *gpus = report("devices")["devices"]
    assert cpu["device"] == "cpu" and isinstance(cpu["threads"], int)
    if DEVICE == "cuda":
        assert gpus[0]["device"] == "cuda:0" and isinstance(gpus[0]["name"], str)
        assert isinstance(gpus[0]["compute_capability"], float)
        assert isinstance(gpus[0]["memory_bytes"], int)


@pytest.mark.skipif(not MPIRUN, reason="this build has no MPI")
def test_ranks_share_a_solve_and_print_one_object(report):
    line = f"solve poisson1d:4 --mpi --single-reduction --device {DEVICE} -o x.npy"
    assert report(line, launcher=f"{MPIRUN} 2")["status"] == "converged"
    assert np.load("x.npy") == approx([2, 3, 3, 2])
