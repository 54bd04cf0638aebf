"""Writes the samples that come from NumPy and SciPy. Each holds the matrix below."""

from pathlib import Path

import numpy as np
from scipy import io, sparse

MATRIX = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
FOLDER = Path(__file__).parent


def petsc(integer, real):
    """A Mat and a Vec, as the manual pages of MatLoad and VecLoad lay them out."""
    rows = sparse.csr_array(MATRIX)
    parts = [
        ([1211216, 3, 3, rows.nnz, *np.diff(rows.indptr), *rows.indices], integer),
        (rows.data, real),
        ([1211214, 3], integer),
        ([6, 10, 8], real),
    ]
    return b"".join(np.array(numbers, dtype=kind).tobytes() for numbers, kind in parts)


for form in ("csr", "csc", "coo", "dia"):
    stored = sparse.csr_array(MATRIX).asformat(form)
    sparse.save_npz(FOLDER / f"npz/{form}.npz", stored, compressed=form == "csr")
sparse.save_npz(FOLDER / "npz/bsr.npz", sparse.bsr_matrix(MATRIX, blocksize=(1, 3)), False)
np.savez_compressed(FOLDER / "npz/dense.npz", A=MATRIX.astype(np.int16))
np.save(FOLDER / "npy/double.npy", MATRIX)
np.save(FOLDER / "npy/half.npy", np.asfortranarray(MATRIX, dtype=">f2"))
io.hb_write(FOLDER / "harwell_boeing/scipy.rua", sparse.csc_array(MATRIX))
(FOLDER / "petsc/narrow.bin").write_bytes(petsc(">i4", ">f4"))
(FOLDER / "petsc/wide.bin").write_bytes(petsc(">i8", ">f8"))
