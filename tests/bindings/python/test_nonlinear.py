import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit, rosen, rosen_der, rosen_hess_prod

T = np.linspace(0, 4, 12)
Y = 3 * np.exp(-0.7 * T) + 0.02 * np.cos(9 * T)


@pytest.mark.parametrize(
    "given",
    [
        {"fun": rosen},
        {"fun": rosen, "jac": rosen_der},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
        {"fun": rosen, "jac": rosen_der, "hessp": rosen_hess_prod, "method": "newton"},
        {"fun": "100*(y-x^2)^2 + (1-x)^2"},
    ],
)
def test_rosenbrock_is_minimised_however_it_is_given(given, device):
    result = thalweg.minimize(x0={"x": -1.2, "y": 1}, device=device, **given)
    assert result.converged
    assert result.parameters == pytest.approx({"x": 1, "y": 1}, abs=1e-5)


def test_bounds_and_l1_go_by_name_or_by_place(device):
    result = thalweg.minimize("(a-3)^2/2 + (b+2)^2/2", {"b": 0, "a": 0}, upper={"a": 1}, l1=0.5)
    assert_allclose(result.x, [-1.5, 1])
    result = thalweg.minimize(lambda x: (x @ x, 2 * x), [3, 4], jac=True, lower=1, device=device)
    assert_allclose(result.x, [1, 1])


def test_a_fit_matches_scipys_curve_fit(device):
    expected, covariance = curve_fit(
        lambda t, a, k: a * np.exp(-k * t), T, Y, xtol=1e-14, ftol=1e-14
    )

    def residuals(x):
        return x[0] * np.exp(-x[1] * T) - Y

    def jacobian(x):
        return np.column_stack([np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T)])

    data = {"t": T, "y": Y, "a label": ["any"] * 12}
    for result in (
        thalweg.fit(residuals, [1, 1], device=device),
        thalweg.fit(residuals, [1, 1], jac=jacobian, device=device),
        thalweg.fit("y = a*exp(-k*t)", {"a": 1, "k": 1}, data=data, device=device),
    ):
        assert_allclose(result.x, expected, rtol=1e-7)
        assert_allclose(result.standard_errors, np.sqrt(np.diag(covariance)), rtol=1e-5)
    sparse = thalweg.fit(residuals, [1, 1], jac=lambda x: sp.csr_array(jacobian(x)), device=device)
    assert_allclose(sparse.x, expected, rtol=1e-7)


def test_a_callbacks_exception_arrives_unchanged():
    mine = KeyError("mine")

    def fail(*_):
        raise mine

    for call in ({"fun": fail}, {"fun": rosen, "jac": fail}, {"fun": rosen, "callback": fail}):
        with pytest.raises(KeyError) as caught:
            thalweg.minimize(x0=[0, 0], **call)
        assert caught.value is mine


def test_a_callback_may_keep_its_x_and_stop_the_run():
    seen = []
    result = thalweg.minimize(
        rosen, [0, 0], callback=lambda step, x: seen.append(x) or step.number == 3
    )
    assert (result.status, len(seen)) == ("stopped", 3)
    assert_allclose(seen[-1], result.x)
    assert rosen(seen[0]) > rosen(seen[-1])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: thalweg.minimize(rosen, [0, 0], jac=lambda x: x[:1]), "has 1 items, but needs 2"),
        (lambda: thalweg.minimize(lambda x: x, [0, 0]), "one number"),
        (lambda: thalweg.minimize("x^2", [1]), "by name"),
        (lambda: thalweg.minimize("x^2", {"x": 1}, lower={"z": 0}), "bound for z"),
        (lambda: thalweg.fit("y = a*t", {"a": 1}), "needs data"),
        (lambda: thalweg.fit("y = a*t", {"a": 1}, data={"t": T, "y": Y[:3]}), "rows|length"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(thalweg.InvalidInput, match=cause):
        call()
