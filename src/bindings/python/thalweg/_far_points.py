"""Line searches and probes try points far from the answer, where a function may be undefined."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Floats


def undefined_as(
    function: Callable[[Floats], Any], undefined: Callable[[Floats], Any]
) -> Callable[[Floats], Any]:
    """Returns `function`, but with undefined(x) in place of the errors of the module math.

    Any error at the first point reaches the caller.
    """
    has_worked = False

    def call(x: Floats) -> Any:
        nonlocal has_worked
        try:
            value = function(x)
        except (OverflowError, ValueError) as error:
            is_of_math = isinstance(error, OverflowError) or "math domain" in str(error)
            if has_worked and is_of_math:
                return undefined(x)
            raise
        has_worked = True
        return value

    return call


def without_numpy_warnings() -> np.errstate:
    """Silences the warnings of overflow and the like. A caller who wants errors still gets them."""
    quiet: dict[str, Any] = {kind: "ignore" for kind, how in np.geterr().items() if how == "warn"}
    return np.errstate(**quiet)
