from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_array_equal
from problems import POISSON, SIZE, WORLD, on_last


@pytest.fixture
def folder():
    """The ranks would race to clean up the folders of pytest's own tmp_path."""
    with TemporaryDirectory() as name:
        yield Path(name)


@pytest.mark.parametrize(("rows", "granule"), [(100, 6), (100, 1), (5, 6), (0, 6)])
def test_the_blocks_of_rows_follow_each_other_and_split_no_node(rows, granule):
    blocks = WORLD.allgather(range(rows)[thalweg.own_rows(rows, WORLD, granule=granule)])
    assert [i for block in blocks for i in block] == list(range(rows))
    assert all(block.start % granule == 0 for block in blocks if block)
    assert max(map(len, blocks)) <= rows / WORLD.size + granule


def test_a_generator_builds_the_own_rows():
    rows = thalweg.generate_rows("poisson2d:6", WORLD)
    assert_array_equal(rows.toarray(), POISSON[thalweg.own_rows(SIZE, WORLD)].toarray())
    assert_array_equal(thalweg.generate_rows("poisson2d:6", None).toarray(), POISSON.toarray())


@pytest.mark.parametrize(
    ("stored", "symmetry", "triangle"),
    [(POISSON, "symmetric", "full"), (sp.triu(POISSON), "general", "upper")],
)
def test_a_file_with_one_triangle_gives_complete_rows(folder, stored, symmetry, triangle):
    scipy.io.mmwrite(folder / "a.mtx", stored, symmetry=symmetry)
    rows = thalweg.read_rows(folder / "a.mtx", WORLD, triangle=triangle, granule=5)
    own = thalweg.own_rows(SIZE, WORLD, granule=5)
    assert_array_equal(rows.toarray(), POISSON[own].toarray())


def test_a_file_that_one_rank_lacks_is_an_error_on_all(folder):
    np.save(folder / "a.npy", np.eye(3))
    with pytest.raises(thalweg.InvalidInput, match=r"absent\.npy"):
        thalweg.read_rows(folder / on_last("absent.npy", "a.npy"), WORLD)
