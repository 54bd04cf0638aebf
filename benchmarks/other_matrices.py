"""Writes matrices that Thalweg's generators did not make into the folder that is named."""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import Delaunay

RANDOM = np.random.default_rng(1)


def mesh(nodes: int) -> sparse.csr_matrix:
    """Linear elements for u - u'' on a Delaunay triangulation of random points in a square."""
    points = RANDOM.random((nodes, 2))
    triangles = Delaunay(points).simplices
    edges = points[np.roll(triangles, 1, axis=1)] - points[np.roll(triangles, -1, axis=1)]
    areas = (
        abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0])[:, None, None] / 2
    )
    elements = edges @ edges.transpose(0, 2, 1) / (4 * areas) + areas * np.eye(3) / 3
    places = (np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel())
    matrix = sparse.csr_matrix((elements.ravel(), places))
    return (matrix + matrix.T) / 2


def laplacian(weights: sparse.spmatrix) -> sparse.csr_matrix:
    both = (weights + weights.T).tocsr()
    return sparse.diags(both.sum(axis=1).A1 + 1e-3).tocsr() - both


def grid(*sides: int) -> sparse.coo_matrix:
    """An edge of random weight between each pair of neighbours."""
    edges = sparse.eye(sides[0], k=-1)
    for side in sides[1:]:
        edges = sparse.kronsum(edges, sparse.eye(side, k=-1), format="csr")
    edges.eliminate_zeros()
    edges.data = 1 + 9 * RANDOM.random(edges.nnz)
    return edges


def with_long_rows(edges: sparse.spmatrix) -> sparse.spmatrix:
    """Five rows, from the first to the last, each coupled to a fifth of the others."""
    size = edges.shape[0]
    rows = np.repeat(np.linspace(0, size - 1, 5, dtype=int), size // 5)
    columns = RANDOM.integers(size, size=rows.size)
    return edges + sparse.csr_matrix((0.01 * (rows != columns), (rows, columns)), edges.shape)


def save(name: str, matrix: sparse.spmatrix, order=None) -> None:
    ordered = matrix if order is None else matrix[order][:, order]
    sparse.save_npz(Path(sys.argv[1]) / name, ordered.tocsr(), compressed=False)


triangulated = mesh(1_500_000)
save("mesh-rcm", triangulated, reverse_cuthill_mckee(triangulated, symmetric_mode=True))
save("mesh-permuted", triangulated)
save("grid-1900x700", laplacian(grid(1900, 700)))
box = grid(150, 110, 70)
save("grid-150x110x70", laplacian(box))
save("grid-long-rows", laplacian(with_long_rows(box)))
save("grid-permuted", laplacian(box), RANDOM.permutation(box.shape[0]))
