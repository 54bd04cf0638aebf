"""The arguments and the flags that belong to one command."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from pytest import approx

LINE = "--model 'y = c + m*t' --start c=0,m=0"


def near(expected):
    return approx(np.array(expected), abs=1e-5)


def rows_of(text):
    return list(csv.reader(text.splitlines()))


def test_the_version_and_the_help_are_printed(run):
    assert re.fullmatch(r"thalweg \d+\.\d+\.\d+\n", run("--version"))
    for name in ["solve", "lstsq", "minimize", "fit", "sweep", "inspect", "generate", "devices"]:
        assert name in run("-h")
        assert "--json" in run(f"{name} --help")
    run("", 2)


def test_solve_takes_a_generator_or_standard_input_and_ones_for_b(answer):
    assert answer("solve poisson1d:3") == near([1.5, 2, 1.5])
    assert answer("solve -", stdin="2 0\n0 4\n") == near([0.5, 0.25])


@pytest.mark.parametrize(
    ("flag", "stored"),
    [
        ("--triangle lower", np.tril),
        ("--triangle upper", np.triu),
        ("--symmetrize", lambda whole: np.triu(whole) + np.triu(whole, 1)),
    ],
)
def test_a_matrix_is_made_symmetric(answer, report, flag, stored):
    np.save("part.npy", stored(np.load("A.npy")))
    assert answer(f"solve part.npy b.npy {flag}") == near([1, 2, 3])
    assert answer(f"lstsq part.npy b.npy {flag}") == near([1, 2, 3])
    assert report(f"inspect part.npy {flag}")["symmetric"]


@pytest.mark.parametrize(
    "flags",
    [
        "auto",
        "none --single-reduction",
        "jacobi --precision mixed",
        "block-jacobi --block-size 2",
        "chebyshev --float-preconditioner no",
        "fsai --float-preconditioner yes",
        "amg --near-null-space constant.npy",
        "amg --coordinates places.npy",
    ],
)
def test_solve_takes_each_preconditioner_with_its_hints(report, flags):
    np.save("constant.npy", np.ones(4))
    np.save("places.npy", [[0.0, 0], [1, 0]])
    result = report(f"solve poisson1d:4 --preconditioner {flags} -o x.npy")
    assert flags == "auto" or result["preconditioner"] == flags.split()[0]
    assert np.load("x.npy") == near([2, 3, 3, 2])


@pytest.mark.parametrize("command", ["solve", "inspect --spectrum"])
@pytest.mark.parametrize(
    "flag", ["--block-size 3", "--near-null-space modes.npy", "--coordinates corners.npy"]
)
def test_a_hint_is_taken_only_if_it_fits_the_matrix(run, command, flag):
    np.save("modes.npy", np.ones(6))
    np.save("corners.npy", [[0.0, 0], [1, 0], [0, 1]])
    run(f"{command} poisson1d:6 --preconditioner amg {flag}")
    run(f"{command} poisson1d:7 --preconditioner amg {flag}", 2)


def test_many_columns_or_a_stack_make_a_batch(answer):
    assert answer("solve A.npy sides.npy --history steps.csv") == near([[1, 1], [2, 0], [3, 0]])
    header = "member,iteration,residual_norm,relative_residual,objective,step_size"
    assert Path("steps.csv").read_text().startswith(header)
    assert answer("solve stack.npy b.npy") == near([[1, 2, 3], [0.5, 1, 1.5]])
    assert answer("lstsq stack.npy b.npy") == near([[1, 2, 3], [0.5, 1, 1.5]])
    assert answer("solve stack.npy b.npy --max-iterations 0", 1) == near(np.zeros((2, 3)))


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--columns t --intercept --method qr", [-3, 5]),
        ("--columns one,t --method lsmr --full-rank", [5, -3]),
        ("--columns one,t --method cgls", [5, -3]),
        ("--columns one,t --nonnegative", [2, 0]),
        ("--columns one --target t", [1]),
        ("--columns one --weights w", [4]),
        ("--columns one --ridge 3", [1]),
        ("--columns one --l1 1.5", [1.5]),
    ],
)
def test_lstsq_takes_each_term_of_a_regression(answer, flags, expected):
    Path("table.csv").write_text("one,t,w,y\n1,0,4,6\n1,1,1,0\n1,2,1,0\n")
    assert answer(f"lstsq table.csv {flags}") == near(expected)


def test_lstsq_takes_its_weights_from_a_file(answer):
    assert answer("lstsq ones.npy b.npy --weights b.npy") == near([200 / 24])


@pytest.mark.parametrize(
    ("flags", "status", "expected"),
    [
        ("--start x=7,y=8 --max-iterations 0", 1, {"x": 7, "y": 8}),
        ("--lower y=-1 --upper x=2", 0, {"x": 2, "y": -1}),
        ("--l1 2", 0, {"x": 2, "y": -2.5}),
        ("--scale x=2 --method steepest --step-size 0.25 --max-iterations 1", 0, {"x": 3, "y": -3}),
    ],
)
def test_minimize_takes_values_by_name(report, flags, status, expected):
    result = report(f"minimize '(x-3)^2 + 2*(y+3)^2' {flags}", status)
    assert result["parameters"] == approx(expected, abs=1e-5)


def test_fit_takes_its_methods_bounds_and_groups(answer):
    assert answer(f"fit line.csv {LINE} --method gauss-newton") == near([5, -3])
    assert answer(f"fit line.csv {LINE} --method lm --lower m=-1") == near([3, -1])
    assert answer(f"fit line.csv {LINE} --upper c=0") == near([0, 0])
    assert answer(f"fit wells.csv {LINE} --group well") == near([[5, -3], [1, 2]])


@pytest.mark.parametrize(
    ("line", "key", "expected"),
    [
        ("solve A.npy --method cg,lbfgs", "method", ["cg", "lbfgs"]),
        ("A.npy --preconditioner none,fsai", "preconditioner", ["none", "fsai"]),
        ("lstsq line.csv --method steepest --step exact,wolfe", "step", ["exact", "wolfe"]),
        ("A.npy --method steepest --step-size 0.1,0.2", "step_size", [0.1, 0.2]),
        ("minimize x^2 --start x=1 --start x=2", "start", ["x=1", "x=2"]),
        ("solve A.npy --x0 b.npy --x0 ones.npy", "start", ["b.npy", "ones.npy"]),
        (f"fit line.csv {LINE} --seeds 1,2", "seed", [1, 2]),
        ("x^2 --seed 3,4", "seed", [3, 4]),
        ("A.npy --method cg --step exact,constant", "status", ["converged", "refused"]),
    ],
)
def test_a_sweep_runs_each_value_of_a_list(report, line, key, expected):
    assert [member[key] for member in report(f"sweep {line}")["members"]] == expected


def test_a_sweep_moves_the_start_by_no_more_than_the_spread(report):
    line = "sweep minimize x^2 --start x=5 --seeds 1,2 --spread 0.01 --max-iterations 0"
    first, second = (member["parameters"]["x"] for member in report(line, 1)["members"])
    assert first != second
    assert [first, second] == approx([5, 5], abs=0.01)


def test_a_sweep_writes_its_table_its_histories_and_its_report(run):
    line = "sweep minimize (x-3)^2 --method cg,lbfgs"
    printed = run(f"{line} --csv -o runs.csv --history steps.csv --report runs.html")
    columns = "run,method,preconditioner,step,step_size,start,seed,status,iterations,objective,"
    assert printed.startswith(columns + "gradient_norm,seconds,x,message")
    assert [float(row[12]) for row in rows_of(printed)[1:]] == approx([3, 3])
    assert Path("runs.csv").read_text() == printed
    assert (
        Path("steps.csv").read_text().startswith("run,iteration,objective,gradient_norm,step_size")
    )
    assert "<svg" in Path("runs.html").read_text()
    run(f"{line} --output runs.json")
    assert len(json.loads(Path("runs.json").read_text())["members"]) == 2


def test_inspect_estimates_the_spectrum_as_asked(report):
    def inspect(flags=""):
        return report(f"inspect poisson1d:30 --spectrum {flags}")

    plain = inspect()
    assert plain["spectrum"]["max"] == approx(2 + 2 * np.cos(np.pi / 31), rel=0.02)
    scaled = inspect("--preconditioner jacobi")["spectrum"]
    assert scaled["max"] == approx(1 + np.cos(np.pi / 31), rel=0.02)
    assert inspect("--rtol 0.01")["predicted_steps"]["cg"] < plain["predicted_steps"]["cg"]
    assert inspect("--max-iterations 2")["spectrum"]["steps"] == 2
    assert not inspect("--max-seconds 0")["spectrum"]["converged"]


def test_generate_writes_a_file_that_others_can_read(run):
    run("generate poisson1d:2 -o chain.npy")
    run("generate poisson1d:2 --output chain.mtx.gz")
    assert np.load("chain.npy").tolist() == [[2, -1], [-1, 2]]
    assert scipy.io.mmread("chain.mtx.gz").toarray().tolist() == [[2, -1], [-1, 2]]
