"""Brings arrays to the types and layouts that the library takes, copying only if it must."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._native import InvalidInput

Floats = NDArray[np.float64]

# DLPack's codes for CUDA's own memory, and for its managed memory.
_CUDA_MEMORY = (2, 13)


def gpu_of(array: object) -> int | None:
    """The CUDA device that holds an array, if one does."""
    locate = getattr(array, "__dlpack_device__", None)
    kind, index = locate() if locate else (None, 0)
    return int(index) if kind in _CUDA_MEMORY else None


def is_single(array: object) -> bool:
    # Not every library's types are NumPy's, but all have these names.
    return str(getattr(array, "dtype", "")).endswith("float32")


def common_type(*arrays: object, precision: str | None = None) -> DTypeLike:
    """float32 if that rounds none of them, unless the option asks for more."""
    is_narrow = precision not in ("double", "mixed") and all(map(is_single, arrays))
    return np.float32 if is_narrow else np.float64


def on_host(array: Any, name: str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    if gpu_of(array) is not None:
        raise InvalidInput(f"{name} must be on the host")
    if np.ma.is_masked(array):
        raise InvalidInput(f"{name} has masked items; fill them or leave them out")
    if hasattr(array, "__dlpack__") and not hasattr(array, "__array__"):
        array = np.from_dlpack(array)
    given = np.asarray(array)
    if given.dtype.kind not in "biuf":
        raise InvalidInput(f"{name} must hold real numbers, not {given.dtype}")
    if given.dtype != dtype or not given.flags.aligned:
        return given.astype(dtype)
    return given


def anywhere(array: Any, name: str, dtype: DTypeLike) -> Any:
    """One on a GPU goes as it is."""
    return array if gpu_of(array) is not None else on_host(array, name, dtype)


def consecutive(array: Any) -> Any:
    return np.ascontiguousarray(array) if isinstance(array, np.ndarray) else array


def vector(array: Any, name: str, dtype: DTypeLike) -> Any:
    """A single column will do."""
    given = anywhere(array, name, dtype)
    if len(given.shape) == 2 and given.shape[1] == 1:
        return given[:, 0]
    if len(given.shape) != 1:
        raise InvalidInput(f"{name} must be a vector, but has the shape {tuple(given.shape)}")
    return given


def flat(array: Any, name: str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """For what a callback returns."""
    return np.ascontiguousarray(on_host(array, name, dtype)).reshape(-1)


def iterate(x0: Any, out: Any, shape: tuple[int, ...], dtype: DTypeLike, like: Any = None) -> Any:
    """The array that holds the start, and is to hold the answer."""
    if out is not None:
        if x0 is not None:
            raise InvalidInput("out holds the start, so x0 cannot be given too")
        if isinstance(out, np.ndarray) and not out.flags.writeable:
            raise InvalidInput("out is read-only")
        x = out
    elif gpu_of(x0) is not None:
        x = x0.clone() if hasattr(x0, "clone") else x0.copy()
    elif x0 is not None:
        start = on_host(x0, "x0", dtype)
        is_shared = len(shape) == 2 and start.shape == shape[1:]
        x = np.array(np.broadcast_to(start, shape) if is_shared else start, order="C")
        x = x[:, 0] if x.shape == (*shape, 1) else x
    elif gpu_of(like) is not None and hasattr(like, "new_zeros"):
        x = like.new_zeros(shape)
    elif gpu_of(like) is not None and hasattr(like, "__array_namespace__"):
        x = like.__array_namespace__().zeros(shape, dtype=like.dtype)
    else:
        x = np.zeros(shape, dtype)
    if tuple(x.shape) != shape:
        raise InvalidInput(f"the start has the shape {tuple(x.shape)}, but needs {shape}")
    return x


def bounds(given: Any, name: str) -> list[float]:
    return [] if given is None else [float(item) for item in flat(given, name)]
