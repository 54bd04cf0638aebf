"""Every rank runs these tests at once. A failure on one aborts all."""

import pytest
from problems import PARTS


@pytest.fixture(params=PARTS)
def own(request):
    """This rank's rows, in each of the partitions."""
    return PARTS[request.param]
