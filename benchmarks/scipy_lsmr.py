"""SciPy's entry in the least-squares race.

The folder that is named holds the problem. For each step count on standard input this solves it,
leaves x there, and writes a line to the pipe `done`.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, lsmr


def main(folder: Path, rows: int, columns: int) -> None:
    values = np.fromfile(folder / "values")
    offsets = np.fromfile(folder / "offsets", dtype=np.intc)
    indices = np.fromfile(folder / "indices", dtype=np.intc)
    b = np.fromfile(folder / "b")
    if offsets.size == 0:
        matrix = values.reshape(rows, columns)
    else:
        matrix = csr_matrix((values, indices, offsets), shape=(rows, columns))
    # Left to itself, lsmr would copy the matrix to transpose it.
    operator = LinearOperator(matrix.shape, matrix.dot, matrix.T.dot, dtype=float)
    with open(folder / "done", "w") as done:
        for line in sys.stdin:
            lsmr(operator, b, atol=0, btol=0, conlim=0, maxiter=int(line))[0].tofile(folder / "x")
            print(file=done, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
