"""The flags that solve, lstsq, minimize and fit all have."""

import csv
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

X = approx([1, 2, 3], abs=1e-4)


@pytest.mark.parametrize(
    ("method", "step", "flags"),
    [
        ("cg", "exact", ""),
        ("lbfgs", "wolfe", "--armijo 0.01 --curvature 0.5 --pairs 3"),
        ("lbfgs", "strong-wolfe", ""),
        ("newton", "backtracking", "--shrink 0.7"),
        ("nesterov", "constant", "--lipschitz 25"),
        ("proximal", "constant", "--step-size 0.04"),
        ("fista", "backtracking", ""),
        ("subgradient", "diminishing", "--step-size 0.04 --decay 0.1"),
        ("steepest", "best-constant", "--lipschitz 25 --strong-convexity 1"),
        ("steepest", "barzilai-borwein", ""),
        ("steepest", "exact", "--normalize"),
    ],
)
def test_the_method_and_the_step_that_are_named_find_x(report, problem, method, step, flags):
    result = report(f"{problem} --method {method} --step {step} {flags} --rtol 1e-7 -o x.npy")
    assert (result["method"], result["step"]) == (method, step)
    assert np.load("x.npy") == X


@pytest.mark.parametrize(
    "flag",
    [
        "--armijo 2",
        "--curvature 2",
        "--shrink 2",
        "--decay 2",
        "--step-size -1",
        "--lipschitz 1 --strong-convexity 2",
        "--method lbfgs --pairs 0",
    ],
)
def test_a_constant_reaches_the_method_which_checks_it(report, problem, flag):
    method = "" if "--method" in flag else "--method steepest"
    assert report(f"{problem} {method} {flag}", 2)["status"] == "invalid_input"


@pytest.mark.parametrize(
    "flag",
    [
        *(f"--{on}tol{kind} 1000" for on in "fx" for kind in ("", "-relative", "-guarded")),
        "--max-iterations 1",
        "--max-seconds 0",
    ],
)
def test_each_limit_ends_a_run_under_its_own_name(report, problem, flag):
    result = report(f"{problem} --x0 ones.npy --method steepest {flag}", 1)
    assert result["stopped_by"] == flag.split()[0][2:].replace("-", "_")


@pytest.mark.parametrize("flag", ["--rtol 0.01", "--atol 0.1"])
def test_a_loose_tolerance_saves_steps(report, problem, flag):
    line = f"{problem} --method steepest"
    assert report(f"{line} {flag}")["iterations"] < report(f"{line} --rtol 1e-7")["iterations"]


def test_a_run_starts_from_the_file_that_is_given(run, problem):
    run(f"{problem} --method steepest --x0 ones.npy --max-iterations 0 --output x.txt", 1)
    assert np.loadtxt("x.txt").tolist() == [1, 1, 1]


def test_the_scaling_the_precision_and_the_spectrum_are_as_asked(report, problem):
    result = report(f"{problem} --method cg --preconditioner jacobi --precision double --spectrum")
    assert (result["preconditioner"], result["precision"]) == ("jacobi", "double")
    assert 0 < result["spectrum"]["min"] < result["spectrum"]["max"]
    assert report(f"{problem} --precision single --rtol 1e-4")["precision"] == "single"


@pytest.mark.parametrize("flag", ["", "-v", "--verbose"])
def test_the_summary_tells_the_status(run, problem, flag):
    assert "converged" in run(f"{problem} {flag}")


def test_a_history_and_a_report_are_written(report, problem):
    result = report(f"{problem} --method cg --history steps.csv --report run.html")
    header, *rows = csv.reader(Path("steps.csv").read_text().splitlines())
    norms = ["gradient_norm"] if "minimize" in problem else ["residual_norm", "relative_residual"]
    released = ["iteration", *norms, "objective", "step_size"]
    assert header[: len(released)] == released
    assert [int(row[0]) for row in rows] == list(range(result["iterations"] + 1))
    assert "<svg" in Path("run.html").read_text()


def test_failures_have_their_exit_statuses(report, problem):
    assert report(f"{problem} --no-such-flag", 2)["status"] == "invalid_input"
    assert report(f"{problem} --x0 absent.npy", 2)["status"] == "invalid_input"
    failure = report(f"{problem} --device cuda:999", 3)
    assert failure["status"] == "resource_failure"
    assert isinstance(failure["message"], str)
