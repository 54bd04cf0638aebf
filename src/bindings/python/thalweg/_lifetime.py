"""Frees a Solver's resources on all ranks at once.

Freeing a communicator is collective in MPI and in NCCL, but each rank's garbage collector runs when
it likes, in any thread. So a solver over ranks stays in a register here until it is closed, or all
its ranks find that they have dropped it, or the program ends.
"""

import atexit
import os
import weakref
from collections import Counter

from . import _native
from ._collective import Collective


class SolverResources:
    """The communicator and the native solver of `owner`. Making one is collective."""

    def __init__(self, owner: object, callers: Collective) -> None:
        self.native: _native.Solver | None = None
        self._owner = weakref.ref(owner)
        self._name = b""
        if callers.is_distributed:
            with callers.call():
                _release_dropped(callers)
                self._name = callers.gather(os.urandom(16))[0]
            _register[self._name] = self
        self.ranks = callers.duplicate()

    @property
    def is_dropped(self) -> bool:
        return self._owner() is None

    def release(self) -> None:
        self.ranks.free()
        self.native = None
        _register.pop(self._name, None)


# All the ranks of a solver know it by the same name. The entries are in the order of their making.
_register: dict[bytes, SolverResources] = {}


def _release_dropped(ranks: Collective) -> None:
    """Releases each solver whose ranks are all among these, and have all dropped it."""
    own = [name for name, resources in list(_register.items()) if resources.is_dropped]
    counts = Counter(name for names in ranks.gather(own) for name in names)
    for name in own:
        if counts[name] == _register[name].ranks.size:
            _register[name].release()


@atexit.register
def _release_all() -> None:
    """mpi4py finalises MPI after this has run."""
    for resources in list(_register.values()):
        resources.release()
