"""The signatures of SciPy's solvers."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Floats, vector
from ._collective import Collective
from ._linear import lstsq, solve
from ._matrices import is_sparse, shape_of
from ._native import InvalidInput
from ._nonlinear import minimize
from ._results import Iteration


def cg(
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    rtol: float = 1e-5,
    atol: float = 0.0,
    maxiter: int | None = None,
    M: Any = None,
    callback: Callable[[Floats], object] | None = None,
    **options: Any,
) -> tuple[Any, int]:
    """As scipy.sparse.linalg.cg, but it chooses a preconditioner if M is not given.

    `info` is 0 if the recomputed residual meets the tolerance, also with the rows scaled alike. It
    is the steps taken (at least 1) if it does not, and -1 after a breakdown. `options` are
    further keywords of solve(), such as `coordinates`.
    """
    with Collective(options.get("communicator")).call() as ranks:
        starts_at_mb = isinstance(x0, str) and x0 == "Mb"
        ranks.check_alike('whether x0 is "Mb", and M is given', (starts_at_mb, M is None))
        if starts_at_mb:
            x0 = b if M is None else M @ b

    def show(_: Iteration, x: Floats) -> None:
        if callback:
            callback(x)

    result = solve(
        A,
        b,
        x0,
        M=M,
        rtol=rtol,
        atol=atol,
        max_iterations=maxiter,
        callback=show if callback else None,
        **options,
    )
    if result.status in ("max_iterations", "stagnated", "inconsistent"):
        return result.x, max(result.iterations, 1)
    return result.x, 0 if result.converged else -1


def _frobenius_norm(matrix: Any) -> float:
    if is_sparse(matrix):
        return math.sqrt(matrix.astype(np.float64).power(2).sum())
    return math.nan if hasattr(matrix, "matvec") else float(np.linalg.norm(matrix))


def lsmr(
    A: Any,
    b: Any,
    damp: float = 0.0,
    atol: float = 1e-6,
    btol: float = 1e-6,
    conlim: float = 1e8,
    maxiter: int | None = None,
    show: bool = False,
    x0: Any = None,
) -> tuple[Any, int, int, float, float, float, float, float]:
    """As scipy.sparse.linalg.lsmr: returns x, istop, itn, normr, normar, norma, conda, normx.

    The tolerance is the lesser of atol and btol. There is no estimate of the condition number, so
    conlim has no effect and conda is NaN. `istop` is 0, 1, 2, 5 where rounding has ended the run,
    or 7. With `x0`, it is still x that is damped, and not x - x0.
    """
    del conlim
    tolerance = min(atol, btol)
    result = lstsq(A, b, x0, ridge=damp**2, method="lsmr", rtol=tolerance, max_iterations=maxiter)
    if show:
        print(result.message)
    normx = float(np.linalg.norm(result.x))
    normr = math.hypot(result.residual_norm, damp * normx)
    if not result.converged:
        istop = 5 if result.status == "stagnated" else 7
    elif result.iterations == 0 and normx == 0:
        istop = 0
    else:
        istop = 1 if normr <= tolerance * np.linalg.norm(vector(b, "b", np.float64)) else 2
    norma = math.hypot(_frobenius_norm(A), damp * math.sqrt(shape_of(A)[1]))
    return result.x, istop, result.iterations, normr, result.gradient_norm, norma, math.nan, normx


def _box(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if hasattr(bounds, "lb"):
        return bounds.lb, bounds.ub
    lower = [-np.inf if low is None else low for low, _ in bounds]
    return lower, [np.inf if high is None else high for _, high in bounds]


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    jac: Callable[..., Any] | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> Any:
    """For scipy.optimize.minimize(..., method=thalweg.scipy_method).

    `options` are those of minimize(); `tol` stands for rtol, and `maxiter` for max_iterations.
    """
    from scipy.optimize import OptimizeResult

    with Collective(options.get("communicator")).call():
        if constraints:
            raise InvalidInput("Thalweg takes bounds, but no other constraints")
        lower, upper = _box(bounds)
    for theirs, ours in (("tol", "rtol"), ("maxiter", "max_iterations")):
        options.setdefault(ours, options.pop(theirs, None))
    shows = options.pop("disp", False)

    def product(x: Floats, v: Floats) -> Any:
        return hess(x, *args) @ v if hess else hessp and hessp(x, v, *args)

    def show(step: Iteration, x: Floats) -> bool:
        try:
            if callback and set(inspect.signature(callback).parameters) == {"intermediate_result"}:
                callback(intermediate_result=OptimizeResult(x=x, fun=step.objective))
            elif callback:
                callback(x)
        except StopIteration:
            return True
        return False

    result = minimize(
        lambda x: fun(x, *args),
        x0,
        jac=(lambda x: jac(x, *args)) if callable(jac) else None,
        hessp=product if hess or hessp else None,
        lower=lower,
        upper=upper,
        callback=show if callback else None,
        **options,
    )
    if shows:
        print(result.message)
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        success=result.converged,
        status=0 if result.converged else 1,
        message=result.message,
        nit=result.iterations,
        nfev=result.evaluations["values"],
        njev=result.evaluations["gradients"],
        nhev=result.evaluations["hessians"],
    )
