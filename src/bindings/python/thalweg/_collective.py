"""Keeps the ranks of an mpi4py communicator in step while Python checks and converts arguments.

The library raises its own errors on all ranks. This does the same for those that arise before it is
reached, and lets the ranks take decisions together. It never imports mpi4py: a caller who has a
communicator has done that.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from ._native import DeviceError, Error, InvalidInput, OutOfMemory, ResourceError

# The other ranks raise the first of these that an exception is, or else an Error. So one `except`
# clause catches it on all.
_SHARED_TYPES = (
    InvalidInput,
    OutOfMemory,
    DeviceError,
    ResourceError,
    AttributeError,
    ImportError,
    KeyboardInterrupt,
    MemoryError,
    TypeError,
    ValueError,
)


def _mpi() -> Any:
    return sys.modules.get("mpi4py.MPI")


def _is_running() -> bool:
    return bool(_mpi().Is_initialized() and not _mpi().Is_finalized())


def _check_running() -> None:
    if not _is_running():
        raise InvalidInput("there is a communicator, but MPI is not initialised, or is finalised")


def _check_communicator(given: object) -> None:
    if _mpi() is None or not isinstance(given, _mpi().Comm):
        raise InvalidInput(
            f"the communicator must be one of mpi4py's, such as MPI.COMM_WORLD, not {given!r}"
        )
    _check_running()
    if not given or given.Is_inter():
        raise InvalidInput("the communicator is null, has been freed, or joins two groups")


def _report_of(error: BaseException) -> tuple[type[BaseException], str]:
    kind = next((kind for kind in _SHARED_TYPES if isinstance(error, kind)), Error)
    return kind, str(error) if type(error) is kind else f"{type(error).__name__}: {error}"


class Collective:
    """The ranks that make a call together. Without a communicator, it is this process alone."""

    def __init__(self, communicator: Any) -> None:
        if communicator is not None:
            _check_communicator(communicator)
        self.communicator = communicator
        self.is_distributed = communicator is not None
        self.rank: int = communicator.Get_rank() if self.is_distributed else 0
        self.size: int = communicator.Get_size() if self.is_distributed else 1
        self._lock = threading.Lock()
        self._has_failed = False

    def duplicate(self) -> "Collective":
        """Returns the same ranks with a communicator of their own, which lasts until free()."""
        return Collective(self.communicator.Dup() if self.is_distributed else None)

    def free(self) -> None:
        with self._turn():
            if self.communicator and _is_running():
                self.communicator.Free()

    @contextmanager
    def call(self) -> Iterator[Self]:
        """Frames a block that all ranks enter. If it raises on any rank, it raises on all.

        The methods below belong inside it. Each begins with an allreduce of one fixed shape, so a
        rank that has failed can join the next without knowing which it is.
        """
        if not self.is_distributed:
            yield self
            return
        _check_running()
        with self._turn():
            self._has_failed = False
            try:
                yield self
            except BaseException as error:
                if not self._has_failed:
                    self._count(False, error)
                raise
            self.agree()

    def agree(self) -> None:
        """Waits for all ranks, and raises if one has failed."""
        self._count(False)

    def any(self, own: bool) -> bool:
        return self._count(own) > 0

    def gather(self, own: object) -> list[Any]:
        """Returns every rank's `own`, in the order of the ranks."""
        self.agree()
        return list(self.communicator.allgather(own)) if self.is_distributed else [own]

    def check_alike(self, what: str, own: object) -> None:
        first, *others = self.gather(own)
        for rank, other in enumerate(others, start=1):
            if other != first:
                raise InvalidInput(
                    f"ranks 0 and {rank} differ in {what}, which must be the same on all"
                )

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Refuses a call from a callback or a second thread, which the others would not join."""
        if not self._lock.acquire(blocking=False):
            raise InvalidInput("a Solver serves one call at a time")
        try:
            yield
        finally:
            self._lock.release()

    def _count(self, own: bool, error: BaseException | None = None) -> int:
        """Counts the ranks whose `own` is true. A rank that has failed passes its `error`."""
        if not self.is_distributed:
            return int(own)
        totals = np.empty(2, np.intc)
        self.communicator.Allreduce(np.array([own, error is not None], np.intc), totals)
        count, failures = totals
        if failures > 0:
            self._has_failed = True
            reports = self.communicator.allgather(None if error is None else _report_of(error))
            if error is None:
                rank, (kind, text) = next(item for item in enumerate(reports) if item[1])
                raise kind(f"on rank {rank}: {text}")
        return int(count)
