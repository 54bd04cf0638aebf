"""Multigrid for the diffusion term, as the preconditioner of SciPy's GMRES with convection."""

import numpy as np
import scipy.sparse as sp
import thalweg
from scipy.sparse.linalg import gmres

line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(100, 100))
slope = sp.diags_array([-0.02, 0.02], offsets=[-1, 1], shape=(100, 100))
diffusion, convection = sp.kronsum(line, line), sp.kronsum(slope, slope)
b = np.ones(100 * 100)

M = thalweg.preconditioner(diffusion, "amg")
x, info = gmres(diffusion + convection, b, M=M, rtol=1e-10)

residual = np.linalg.norm(b - (diffusion + convection) @ x) / np.linalg.norm(b)
print(f"relative residual {residual:.1e}")
raise SystemExit(0 if info == 0 and residual <= 1e-10 else 1)
