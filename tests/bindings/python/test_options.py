"""Every row of the table of options, as Python reaches it."""

import inspect
import sys
from collections.abc import Sequence
from typing import get_args, get_type_hints

import pytest
import thalweg

SAMPLES = {bool: True, int: 3, float: 0.25, str: "auto", Sequence[str]: ["0"], object: "constant"}
# These take a name, but not "auto".
NAMES = {"smoother": "jacobi", "cycle": "w"}


def names_in_the_table() -> list[str]:
    with pytest.raises(thalweg.InvalidInput, match="unknown option") as refusal:
        thalweg.solve([[2]], [4], no_such_option=1)
    return str(refusal.value).split("the choices are ")[1].replace(" and ", ", ").split(", ")


def test_every_row_is_a_typed_keyword_or_a_parameter_of_lstsq() -> None:
    names = set(names_in_the_table())
    without_a_row = {"callback", "near_null_space", "coordinates", "components", "communicator"}
    keywords = thalweg.Options.__optional_keys__ - without_a_row
    assert keywords == names - set(inspect.signature(thalweg.lstsq).parameters)


@pytest.mark.parametrize("name", names_in_the_table())
def test_a_keyword_reaches_its_row_and_takes_its_declared_type(name: str) -> None:
    with pytest.raises(thalweg.InvalidInput, match=f"the option {name}: "):
        thalweg.lstsq([[2]], [4], **{name: "?"})
    hints = get_type_hints(thalweg.Options) | get_type_hints(thalweg.lstsq)
    declared = (get_args(hints[name]) or [hints[name]])[0]
    # Options are set in order, so only a value that was accepted lets the last one be refused.
    with pytest.raises(thalweg.InvalidInput, match="unknown option 'last'"):
        thalweg.solve([[2]], [4], **{name: NAMES.get(name, SAMPLES[declared]), "last": 1})


def test_a_communicator_is_refused_without_importing_mpi4py() -> None:
    assert thalweg.solve([[2]], [4], communicator=None).converged
    with pytest.raises(thalweg.InvalidInput, match="one of mpi4py's"):
        thalweg.solve([[2]], [4], communicator="world")
    assert "mpi4py" not in sys.modules
