import os

import numpy as np
import pytest


@pytest.fixture
def device():
    """The tests are run once for each back end."""
    return os.environ.get("THALWEG_TEST_DEVICE", "cpu")


@pytest.fixture
def system():
    """A, b and the x that solves them."""
    return np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]]), np.array([6.0, 10, 8]), [1, 2, 3]
