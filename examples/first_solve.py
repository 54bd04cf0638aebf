"""Solves a system, and fits a curve, from Python."""

import numpy as np
import thalweg

result = thalweg.solve([[4, 1, 0], [1, 3, 1], [0, 1, 2]], [6, 10, 8], rtol=1e-10)
print(result.status, result.x)

t = np.linspace(0, 4, 20)
decay = thalweg.fit("y = a*exp(-k*t)", {"a": 1, "k": 1}, data={"t": t, "y": 3 * np.exp(-t / 2)})
print(decay.status, decay.parameters)

raise SystemExit(0 if np.allclose([*result.x, *decay.x], [1, 2, 3, 3, 0.5]) else 1)
