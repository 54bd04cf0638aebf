import inspect

import numpy as np
import pytest
import scipy.optimize as optimize
import scipy.sparse as sp
import scipy.sparse.linalg as linalg
import thalweg
from numpy.testing import assert_allclose


@pytest.mark.parametrize("name", ["cg", "lsmr"])
def test_the_signatures_are_scipys(name):
    def described(function):
        parameters = inspect.signature(function).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters if p.kind is not p.VAR_KEYWORD]

    assert described(getattr(thalweg, name)) == described(getattr(linalg, name))


def test_cg_gives_scipys_iterates_and_info():
    a = sp.diags_array([-1, 2.5, -1], offsets=[-1, 0, 1], shape=(30, 30))
    b, inverse = np.sin(np.arange(30)), linalg.aslinearoperator(sp.eye_array(30))
    ours, theirs = [], []
    x, info = thalweg.cg(a, b, M=inverse, maxiter=5, callback=ours.append)
    linalg.cg(a, b, maxiter=5, callback=lambda xk: theirs.append(xk.copy()))
    assert info == 5
    assert_allclose(ours, theirs, atol=1e-14)
    x, info = thalweg.cg(a, b, x, rtol=1e-12)
    assert info == 0
    assert_allclose(a @ x, b, atol=1e-11)
    assert thalweg.cg([[1, 3], [3, 1]], [1, -2])[1] == -1


@pytest.mark.parametrize("damp", [0, 0.7])
def test_lsmr_gives_scipys_answer_and_norms(damp):
    a = sp.random_array((40, 8), density=0.5, rng=1)
    b = np.cos(np.arange(40))
    ours, theirs = (f(a, b, damp, 1e-12, 1e-12, maxiter=99) for f in (thalweg.lsmr, linalg.lsmr))
    assert_allclose(ours[0], theirs[0])
    assert ours[1] == theirs[1] == 2
    assert_allclose([ours[3], ours[7]], [theirs[3], theirs[7]])
    assert [thalweg.lsmr(a, c)[1] for c in (0 * b, a @ np.ones(8))] == [0, 1]
    assert thalweg.lsmr(a, b, maxiter=1)[1] == 7


def test_the_method_serves_scipys_minimize():
    def both(x, centre):
        return np.sum((x - centre) ** 2), 2 * (x - centre)

    method = thalweg.scipy_method
    bounds = [(None, 1), (0, None)]
    result = optimize.minimize(both, [0, 0], ([2, 3],), method, jac=True, bounds=bounds, tol=1e-10)
    assert result.success
    assert_allclose([*result.x, result.fun], [1, 3, 1])

    newton = {
        "jac": optimize.rosen_der,
        "hess": optimize.rosen_hess,
        "options": {"method": "newton"},
    }
    assert_allclose(optimize.minimize(optimize.rosen, [-1.2, 1], method=method, **newton).x, [1, 1])

    def stop(intermediate_result):
        assert intermediate_result.fun < 1
        raise StopIteration

    result = optimize.minimize(optimize.rosen, [0, 0], method=method, callback=stop)
    assert (result.success, result.nit) == (False, 1)
    with pytest.raises(ValueError, match="constraints"):
        optimize.minimize(optimize.rosen, [0, 0], method=method, constraints={"type": "eq"})
