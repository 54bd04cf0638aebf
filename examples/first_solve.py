"""Each of the four problems, from Python."""

import numpy as np
import thalweg

system = thalweg.solve([[4, 1, 0], [1, 3, 1], [0, 1, 2]], [6, 10, 8], rtol=1e-10)
line = thalweg.lstsq([[1], [2], [3]], [7, 9, 11], intercept=True)
bowl = thalweg.minimize(lambda x: x @ x, [3, 4], jac=lambda x: 2 * x, lower=1)
t = np.linspace(0, 4, 20)
decay = thalweg.fit("y = a*exp(-k*t)", {"a": 1, "k": 1}, data={"t": t, "y": 3 * np.exp(-t / 2)})
print(system.status, system.x, decay.parameters)

answers = [*system.x, *line.x, *bowl.x, *decay.x]
raise SystemExit(0 if np.allclose(answers, [1, 2, 3, 2, 5, 1, 1, 3, 0.5]) else 1)
