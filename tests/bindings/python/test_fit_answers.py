"""What `fit` says of bad data, of residuals of a wrong shape, and of its evaluations."""

import warnings
from typing import Any

import numpy as np
import pytest
import thalweg
from numpy.testing import assert_allclose

X = np.arange(1.0, 7.0)
Y = 2 * X - 0.1


def quiet_fit(*args: Any, **keywords: Any) -> thalweg.Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return thalweg.fit(*args, **keywords)


@pytest.mark.parametrize("weights", [1, X, X[:, None]])
def test_residuals_broadcast_by_mistake_get_a_warning(weights: Any) -> None:
    mistaken = quiet_fit(lambda p: (p[0] * X + p[1] - Y[:, None]) / weights, [1, 1])
    assert "6 x 6" in mistaken.warning
    mended = thalweg.fit(lambda p: p[0] * X + p[1] - Y[:, None].ravel(), [1, 1])
    assert not mended.warning
    assert_allclose(mended.x, [2, -0.1])


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_square_image_is_fitted_without_a_warning(noise: float) -> None:
    def spot(p: Any) -> Any:
        return p[0] * np.exp(-((X - p[1]) ** 2) - (X[:, None] - p[2]) ** 2)

    image = spot([5, 3.2, 3.6]) + noise * np.random.default_rng(1).normal(size=(6, 6))
    result = thalweg.fit(lambda p: spot(p) - image, [4, 3, 3])
    assert result.converged
    assert not result.warning
    assert_allclose(result.x, [5, 3.2, 3.6], rtol=0.01)


def test_a_nan_in_the_data_is_reported_by_its_row() -> None:
    spoilt = np.where(X == 4, np.nan, Y)
    with pytest.raises(thalweg.InvalidInput, match=r"row 4 .* column 'y' is nan"):
        thalweg.fit("y = a*x + b", {"a": 1, "b": 1}, data={"x": X, "y": spoilt})
    batch = thalweg.fit_batch("y = a*x + b", {"a": 1, "b": 1}, data={"x": X, "y": [Y, spoilt]})
    assert [member.status for member in batch] == ["converged", "non_finite"]
    assert "row 4" in batch[1].message


def test_the_function_is_called_no_more_often_than_the_limit_allows() -> None:
    calls = []

    def residuals(p: Any) -> Any:
        calls.append(p)
        return p[0] * np.exp(p[1] * X) - Y

    result = thalweg.fit(residuals, [1, 0.1], max_evaluations=9)
    assert result.status == "max_evaluations"
    assert len(calls) == result.evaluations["values"] == 9
