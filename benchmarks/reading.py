"""Races the Matrix Market reader against SciPy's, and shows how each reader's cost grows.

Its argument is the command. The files are made in a temporary folder, and need 1 GB.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy
from scipy import io, sparse

ROUNDS = 5
COMMAND = sys.argv[1]


def ask(*arguments: object) -> dict:
    words = [COMMAND, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(words, capture_output=True, check=False).stdout)


def generated(specification: str, folder: Path) -> sparse.csr_array:
    ask("generate", specification, "-o", folder / "a.mtx")
    return sparse.csr_array(io.mmread(folder / "a.mtx", spmatrix=False))


def race_files(folder: Path) -> Iterator[tuple[str, sparse.sparray]]:
    matrix = generated("diffusion3d:130", folder)
    yield "17 digits, by rows", matrix
    yield "17 digits, by columns", matrix.tocsc()
    entries = matrix.tocoo()
    order = np.random.default_rng(1).permutation(entries.nnz)
    places = (entries.row[order], entries.col[order])
    yield "17 digits, shuffled", sparse.coo_array((entries.data[order], places))
    yield "one digit, by rows", generated("poisson3d:130", folder)


def race(folder: Path) -> None:
    print(f"Seconds for: Thalweg; SciPy {scipy.__version__} mmread, ratio; with tocsr, ratio")
    path = folder / "a.mtx"
    for name, matrix in race_files(folder):
        io.mmwrite(path, matrix, symmetry="general")
        facts = ask("inspect", path)
        assert facts["nonzeros"] == matrix.nnz and np.isclose(facts["sum"], matrix.sum())
        rounds = []
        for _ in range(ROUNDS):
            reply = ask("solve", path, "--max-iterations", 0, "--preconditioner", "none")
            start = time.perf_counter()
            entries = io.mmread(path, spmatrix=False)
            read = time.perf_counter() - start
            entries.tocsr()
            rounds.append((reply["seconds"]["read"], read, time.perf_counter() - start))
        ours, theirs, converted = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{name:22} {matrix.nnz} entries: {ours:.2f}; {theirs:.2f}, {theirs / ours:.2f}; "
            f"{converted:.2f}, {converted / ours:.2f}"
        )


def band(count: int) -> sparse.csr_array:
    values = np.random.default_rng(1).random((5, count // 5))
    return sparse.dia_array((values, range(-2, 3)), shape=(count // 5,) * 2).tocsr()


def write_petsc(path: Path, count: int) -> None:
    matrix = band(count)
    with path.open("wb") as file:
        for integers in ([1211216, *matrix.shape, matrix.nnz], np.diff(matrix.indptr)):
            np.array(integers, dtype=">i4").tofile(file)
        matrix.indices.astype(">i4").tofile(file)
        matrix.data.astype(">f8").tofile(file)


def write_binary(save: Callable, make: Callable) -> Callable:
    def write(path: Path, count: int) -> None:
        with path.open("wb") as file:
            save(file, make(count))

    return write


def repeat(line: str, items: int) -> Callable:
    return lambda path, count: path.write_text(line * (count // items))


WRITERS = {
    "Matrix Market": write_binary(io.mmwrite, band),
    "Harwell-Boeing": lambda path, count: io.hb_write(path, band(count).tocsc()),
    "PETSc": write_petsc,
    ".npz": write_binary(sparse.save_npz, band),
    ".npy": write_binary(np.save, lambda count: np.ones((count // 10, 10))),
    "LIBSVM": repeat("1 1:0.25 7:3 9:1e-3 12:4\n", 4),
    "CSV, long": repeat("0.25,3,1e-3,4\n", 4),
    "CSV, wide": lambda path, count: path.write_text(("1," * (count // 10) + "\n") * 10),
}


def growth(folder: Path) -> None:
    print("\n`inspect`, in nanoseconds and peak bytes an entry: for 1M entries, and for 10M")
    path, cost = folder / "input", folder / "cost"
    for name, write in WRITERS.items():
        figures = []
        for count in (10**6, 10**7):
            write(path, count)
            words = ["time", "-f", "%M", "-o", cost, COMMAND, "inspect", path]
            rounds = []
            for _ in range(ROUNDS):
                start = time.perf_counter()
                subprocess.run(words, capture_output=True, check=True)
                rounds.append(time.perf_counter() - start)
            peak = 1024 * int(cost.read_text())
            figures.append(f"{1e9 * statistics.median(rounds) / count:6.0f} {peak / count:4.0f}")
        print(f"{name:15}", *figures)


with tempfile.TemporaryDirectory() as scratch:
    race(Path(scratch))
    growth(Path(scratch))
