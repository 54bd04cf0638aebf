"""Preconditioners in other solvers, and what multigrid can be told about a mesh."""

import gc
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as linalg
import thalweg
from numpy.testing import assert_allclose, assert_array_equal


def laplacian(side):
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side))
    return sp.csr_array(sp.kronsum(line, line))


def truss(length, height):
    """Returns the stiffness of a free, braced lattice of bars, and the positions of its nodes."""
    nodes = np.arange(length * height).reshape(length, height)
    positions = np.column_stack(np.divmod(nodes.ravel(), height)).astype(float)
    neighbours = [
        (nodes[:-1], nodes[1:]),
        (nodes[:, :-1], nodes[:, 1:]),
        (nodes[:-1, :-1], nodes[1:, 1:]),
        (nodes[:-1, 1:], nodes[1:, :-1]),
    ]
    first, second = (np.concatenate([pair[k].ravel() for pair in neighbours]) for k in (0, 1))
    along = positions[second] - positions[first]
    bars = np.repeat(np.arange(len(first)), 4)
    unknowns = np.column_stack([2 * first, 2 * first + 1, 2 * second, 2 * second + 1])
    stretch = sp.csr_array((np.hstack([-along, along]).ravel(), (bars, unknowns.ravel())))
    return sp.csr_array(stretch.T @ stretch), positions


def cantilever():
    """Returns a truss without the unknowns of its clamped end, and the other nodes' positions."""
    stiffness, positions = truss(80, 8)
    return stiffness[16:, 16:], positions[8:]


def steps(a, **hints):
    result = thalweg.solve(a, np.ones(a.shape[0]), preconditioner="amg", device="cpu", **hints)
    assert result.converged
    return result.iterations


def test_a_solver_applies_its_preconditioner(system, device):
    a, b, _ = system
    solver = thalweg.Solver(a, device=device)
    assert_allclose(solver.apply_preconditioner(list(b)), b / a.diagonal())
    same = b.copy()
    assert solver.apply_preconditioner(same, out=same) is same
    assert_allclose(same, b / a.diagonal())
    for r, out, cause in [
        (b[:2], None, "r has 2 items"),
        ([1, np.nan, 1], None, "of r is nan"),
        (b, np.zeros(4), "out has the shape"),
        (b, np.zeros(3, np.float32), "out must hold float64"),
    ]:
        with pytest.raises(thalweg.InvalidInput, match=cause):
            solver.apply_preconditioner(r, out=out)
    with pytest.raises(thalweg.InvalidInput, match="would round r"):
        thalweg.Solver(a.astype(np.float32), device=device).apply_preconditioner(b)


def test_the_operator_keeps_the_shape_of_a_vector_a_column_and_a_block(system, device):
    a, b, _ = system
    inverse = thalweg.preconditioner(a, "block-jacobi", block_size=3, device=device)
    for r in (b, b[:, None], np.eye(3), np.asfortranarray(a[:, :2]), a[:, :0], b * (1 + 2j)):
        assert (inverse @ r).shape == r.shape
        assert_allclose(inverse @ r, np.linalg.solve(a, r), atol=1e-14)
    assert_allclose(inverse.T @ b, np.linalg.solve(a.T, b))
    assert_allclose(linalg.aslinearoperator(inverse).T @ a, np.eye(3), atol=1e-14)
    with pytest.raises(thalweg.InvalidInput, match="r has the shape"):
        inverse @ np.ones((2, 3))
    inverse.solver.update(2 * a)
    assert_allclose(inverse @ a, np.eye(3) / 2, atol=1e-14)


@pytest.mark.parametrize("solve", [linalg.cg, linalg.gmres, linalg.minres, thalweg.cg])
def test_multigrid_serves_as_m(solve):
    a = laplacian(40)
    x = np.cos(np.arange(1600))
    calls = []
    extra = {"callback_type": "pr_norm"} if solve is linalg.gmres else {}
    inverse = thalweg.preconditioner(a, device="cpu")
    found, info = solve(a, a @ x, rtol=1e-11, M=inverse, callback=calls.append, **extra)
    assert info == 0
    assert len(calls) < 25
    assert_allclose(found, x, atol=1e-6)


def test_multigrid_serves_lobpcg():
    a = laplacian(40)
    start = np.random.default_rng(1).standard_normal((1600, 3))
    inverse = thalweg.preconditioner(a, "amg", device="cpu")
    values, _ = linalg.lobpcg(a, start, M=inverse, largest=False, tol=1e-7, maxiter=40)
    first, second = 2 - 2 * np.cos(np.pi * np.array([1, 2]) / 41)
    assert_allclose(np.sort(values), [2 * first, first + second, first + second])


def test_the_operator_is_linear_to_all_digits_unless_float_is_asked_for():
    # At this size a solve would store multigrid in float.
    a = laplacian(330).astype(np.float32)
    r = np.cos(np.arange(a.shape[0]))

    def defect(**options):
        inverse = thalweg.preconditioner(a, device="cpu", **options)
        return np.linalg.norm(inverse @ (3 * r) - 3 * (inverse @ r)) / np.linalg.norm(inverse @ r)

    assert defect() < 1e-12 < defect(float_preconditioner=True) < 1e-3


def test_the_kind_may_be_given_as_an_option_but_not_in_two_ways(system):
    a, b, _ = system
    assert_array_equal(thalweg.preconditioner(a, preconditioner="none") @ b, b)
    with pytest.raises(thalweg.InvalidInput, match="the kind is 'amg'"):
        thalweg.preconditioner(a, "amg", preconditioner="fsai")


def test_the_factorisations_agree_with_numpy(device):
    points = np.linspace(0, 1, 60)
    kernel = np.exp(-((points[:, None] - points) ** 2)) + 1e-3 * np.eye(60)
    b = np.cos(7 * points)
    wanted = np.linalg.solve(kernel, b)
    assert_allclose(thalweg.preconditioner(kernel, "cholesky", device=device) @ b, wanted, 1e-7)
    result = thalweg.solve(
        kernel, b, preconditioner="low-rank", preconditioner_rank=5, rtol=1e-12, device=device
    )
    assert result.preconditioner_statistics["rank"] == 5
    assert_allclose(result.x, wanted, 1e-6)
    fit = thalweg.lstsq(kernel[:, ::10], b, preconditioner="sketch", device=device)
    assert fit.rank == 6
    assert_allclose(fit.x, np.linalg.lstsq(kernel[:, ::10], b)[0], 1e-6)


def test_the_operator_needs_no_scipy():
    code = "import sys, thalweg; thalweg.preconditioner([[2]], device='cpu') @ [1]; "
    subprocess.run([sys.executable, "-c", code + "assert 'scipy' not in sys.modules"], check=True)


def test_rigid_body_modes_span_the_motions_that_stretch_no_bar():
    stiffness, positions = truss(4, 3)
    modes = thalweg.rigid_body_modes(positions)
    assert modes.shape == (24, 3)
    assert np.linalg.matrix_rank(modes) == 3
    assert_allclose(stiffness @ modes, 0, atol=1e-13)
    assert thalweg.rigid_body_modes(positions, 36).shape == (36, 3)
    with pytest.raises(thalweg.InvalidInput, match="12 nodes"):
        thalweg.rigid_body_modes(positions, 25)


def test_rigid_body_modes_take_unknowns_in_any_order():
    stiffness, positions = truss(4, 3)
    order = np.random.default_rng(1).permutation(24)
    modes = thalweg.rigid_body_modes(positions[order // 2], components=order % 2)
    assert np.linalg.matrix_rank(modes) == 3
    assert_allclose(stiffness[order][:, order] @ modes, 0, atol=1e-13)


def test_modes_and_coordinates_save_steps_in_every_call_that_solves():
    a, positions = cantilever()
    b = np.ones(a.shape[0])
    plain = steps(a)
    for hint in (
        {"near_null_space": thalweg.rigid_body_modes(positions)},
        {"coordinates": positions},
    ):
        options = {"preconditioner": "amg", "device": "cpu", **hint}
        assert steps(a, **hint) < plain
        assert thalweg.solve_many(a, [b, -b], **options).iterations.max() < plain
        assert thalweg.cg(a, b, rtol=1e-8, maxiter=plain - 1, **options)[1] == 0
        inverse = thalweg.preconditioner(a, **options)
        assert linalg.cg(a, b, rtol=1e-8, maxiter=plain - 1, M=inverse)[1] == 0


@pytest.mark.parametrize("has_components", [True, False])
@pytest.mark.parametrize("layout", ["nodes by component", "unknowns by component", "a roller"])
def test_coordinates_save_steps_in_other_orders(layout, has_components):
    a, positions = cantilever()
    order = np.arange(a.shape[0])
    order = np.delete(order, [1, 17]) if layout == "a roller" else order.reshape(-1, 2).T.ravel()
    a = a[order][:, order]
    coordinates = positions if layout == "nodes by component" else positions[order // 2]
    components = order % 2 if has_components else None
    modes = thalweg.rigid_body_modes(positions)[order]
    found = steps(a, coordinates=coordinates, components=components)
    assert found < steps(a)
    assert found <= 1.5 * steps(a, near_null_space=modes)


def test_a_solver_keeps_its_own_copy_of_the_hints():
    a, positions = cantilever()
    components = np.arange(a.shape[0]) % 2
    expected = steps(a, coordinates=positions, components=components)
    solver = thalweg.Solver(
        a, preconditioner="amg", device="cpu", coordinates=positions, components=components
    )
    positions[:], components[:] = np.nan, -1
    del positions, components
    gc.collect()
    solver.update(a, "nothing")
    assert solver.solve(np.ones(a.shape[0])).iterations == expected


@pytest.mark.parametrize(
    ("hints", "cause"),
    [
        ({"components": [0, 0.5, 1]}, r"components\[1\] is 0.5"),
        ({"components": [0, 1, -1]}, r"components\[2\] is -1"),
        ({"components": [2**32, 0, 0]}, r"components\[0\]"),
        ({"components": np.zeros((3, 2))}, "components must be a vector"),
        ({"coordinates": "nodes.txt"}, "coordinates must hold real numbers"),
        ({"coordinates": 3}, "coordinates must have 1 or 2 dimensions"),
        ({"near_null_space": np.ones(4)}, "near-null space is 4 x 1"),
        ({"near_null_space": np.ones(3), "coordinates": [[0, 0]]}, "only one of the two"),
        ({"coordinates": [[0, 0]], "preconditioner": "jacobi"}, "is for amg"),
    ],
)
def test_a_bad_hint_is_refused(system, hints, cause):
    with pytest.raises(thalweg.InvalidInput, match=cause):
        thalweg.solve(*system[:2], **hints)
