"""Runs the command in a folder of small problems whose answers are known."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def problems(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # For A and b, x is (1, 2, 3). The eigenvalues are 3 and 3 -+ sqrt(3).
    matrix = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
    np.save("A.npy", matrix)
    np.save("b.npy", [6.0, 10, 8])
    np.save("ones.npy", np.ones(3))
    np.save("stack.npy", [matrix, 2 * matrix])
    np.save("sides.npy", [[6.0, 4], [10, 1], [8, 0]])
    # The best line through the first is 5 - 3 t, and through well Q of the second 1 + 2 t.
    Path("line.csv").write_text("t,y\n0,6\n1,0\n2,0\n")
    Path("wells.csv").write_text("well,t,y\nP,0,6\nP,1,0\nP,2,0\nQ,0,1\nQ,1,3\nQ,2,5\n")


@pytest.fixture
def run():
    """It checks the exit status, and returns what was printed."""

    def run(line, status=0, launcher="", stdin=None):
        words = [*shlex.split(launcher), os.environ["THALWEG_COMMAND"], *shlex.split(line)]
        done = subprocess.run(words, input=stdin, capture_output=True, text=True, timeout=120)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture
def report(run):
    """The same with --json, and it returns the object."""
    return lambda line, *rest, **named: json.loads(run(f"{line} --json", *rest, **named))


@pytest.fixture
def answer(run):
    """The same with -o, and it returns x."""

    def answer(line, *rest, **named):
        run(f"{line} -o x.npy", *rest, **named)
        return np.load("x.npy")

    return answer


@pytest.fixture(
    params=[
        "solve A.npy b.npy",
        "lstsq A.npy b.npy",
        "minimize '2*x^2 + 1.5*y^2 + z^2 + x*y + y*z - 6*x - 10*y - 8*z'",
        "fit rows.csv --model 'b = x*p + y*q + z*r' --start x=0,y=0,z=0",
    ],
    ids=lambda line: line.split()[0],
)
def problem(request):
    """Each of the four commands, on a problem whose answer is (1, 2, 3)."""
    # The last row leaves the fit a residual, for a relative tolerance to be measured against.
    Path("rows.csv").write_text("p,q,r,b\n4,1,0,6\n1,3,1,10\n0,1,2,8\n0,0,0,1\n")
    return request.param
