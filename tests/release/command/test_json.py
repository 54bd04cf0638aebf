"""Every released key of the JSON is there, with its type. More may be added."""

import pytest

# A shape is a type, a dictionary of shapes, or a list of the one shape that all items have.
NUMBER = int | float
MAYBE = NUMBER | None
CONVERGENCE = {"order": str, "exponent": MAYBE, "rate": MAYBE}
SPECTRUM = {
    **dict.fromkeys(["min", "max", "condition"], NUMBER),
    **{"converged": bool, "preconditioned": bool, "steps": int},
}
SUMMARY = {
    **dict.fromkeys(["status", "stopped_by", "message", "method", "step"], str),
    **{"preconditioner": str, "precision": str, "device": str, "iterations": int},
    "seconds": dict.fromkeys(["read", "setup", "solve"], NUMBER),
}
VALUES = {"objective": NUMBER, "gradient_norm": NUMBER}
RESIDUALS = VALUES | {"residual_norm": NUMBER, "relative_residual": NUMBER}
RUN = SUMMARY | VALUES | {"observed": CONVERGENCE, "predicted": CONVERGENCE}
COUNTS = {"evaluations": dict.fromkeys(["values", "gradients", "hessians"], int)}
SOLVE = RUN | RESIDUALS | {"error_estimate": NUMBER, "notes": [str], "spectrum": SPECTRUM}
MINIMIZE = RUN | COUNTS | {"parameters": {"x": NUMBER}, "spectrum": SPECTRUM}
MEMBER = RESIDUALS | {"status": str, "message": str, "iterations": int}
FACTS = {
    **dict.fromkeys(["rows", "columns", "nonzeros", "non_finite"], int),
    **{"sum": NUMBER, "symmetric": bool, "positive_diagonal": bool},
}
ADVICE = {
    "spectrum": SPECTRUM,
    "constant_step": dict.fromkeys(["safe", "best", "limit"], NUMBER),
    "predicted_steps": dict.fromkeys(["steepest", "nesterov", "cg"], NUMBER),
}
LINE = "--model 'y = c + m*t' --start c=0,m=0"


def estimates(*names):
    numbers = dict.fromkeys(names, NUMBER)
    return {"parameters": numbers, "standard_errors": numbers, "rank": int}


def batch(member):
    return SUMMARY | {"notes": [str], "failures": int, "devices": [str], "members": [member]}


def sweep(member, step_size=None, start=None, seed=None):
    return {"members": [member | {"step_size": step_size, "start": start, "seed": seed}]}


def check_shape(value, shape, place):
    if isinstance(shape, dict):
        for key, inner in shape.items():
            assert key in value, f"{place} lacks {key}"
            check_shape(value[key], inner, f"{place}.{key}")
    elif isinstance(shape, list):
        assert isinstance(value, list), place
        assert value or place.endswith("notes"), f"{place} is empty"
        for item in value:
            check_shape(item, shape[0], f"{place}[]")
    elif shape is None:
        assert value is None, place
    else:
        # To Python a bool is an int too.
        assert isinstance(value, shape) and isinstance(value, bool) == (shape is bool), place


SHAPES = {
    "solve A.npy b.npy": SOLVE,
    "lstsq line.csv --intercept --method qr": RUN | RESIDUALS | estimates("t", "intercept"),
    "lstsq A.npy b.npy --method lsmr": RUN | RESIDUALS | {"parameters": {"x1": NUMBER}},
    "minimize (x-3)^2": MINIMIZE,
    "minimize x^2-y^2 --start x=1,y=0": {"warning": str},
    f"fit line.csv {LINE}": RUN | RESIDUALS | COUNTS | estimates("c", "m"),
    "fit line.csv --model y=a*b --start a=1,b=1": {"standard_errors": {"a": None}, "warning": str},
    "solve A.npy sides.npy": batch(MEMBER | {"error_estimate": NUMBER}),
    "solve stack.npy b.npy": batch(MEMBER | {"error_estimate": MAYBE}),
    "lstsq stack.npy b.npy": batch(MEMBER),
    f"fit wells.csv {LINE} --group well": batch(MEMBER | estimates("c", "m") | {"group": str}),
    "sweep solve A.npy --method cg,steepest": sweep(SOLVE),
    "sweep solve A.npy --method cg --step exact,constant": sweep(SUMMARY),
    "sweep x^2 --start x=1 --start x=2 --method steepest --step-size 0.3 --seeds 1": sweep(
        MINIMIZE, NUMBER, str, int
    ),
    "inspect A.npy": FACTS,
    "inspect A.npy --spectrum": FACTS | ADVICE,
    "generate poisson2d:3 -o grid.mtx": FACTS,
    "devices": {"devices": [{"device": str}], "message": str},
}


@pytest.mark.parametrize("line", SHAPES)
def test_the_object_has_every_released_key(report, line):
    check_shape(report(line), SHAPES[line], "the object")


def test_what_is_not_finite_is_null(report):
    result = report("minimize log(x) --start x=-1", 1)
    assert (result["status"], result["objective"]) == ("non_finite", None)


def test_the_keys_hold_what_their_names_say(report):
    facts = report("inspect A.npy")
    assert [facts[key] for key in FACTS] == [3, 3, 7, 0, 13, True, True]
    line = report(f"fit line.csv {LINE}")
    assert line["parameters"] == pytest.approx({"c": 5, "m": -3})
    assert line["standard_errors"] == pytest.approx({"c": 5**0.5, "m": 3**0.5})
    assert [line["objective"], line["residual_norm"]] == pytest.approx([3, 6**0.5])
    wells = report(f"fit wells.csv {LINE} --group well")
    assert (wells["failures"], [member["group"] for member in wells["members"]]) == (0, ["P", "Q"])
