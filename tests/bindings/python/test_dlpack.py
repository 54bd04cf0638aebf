import ctypes
import os
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
import thalweg
from numpy.testing import assert_allclose

needs_gpu = pytest.mark.skipif(os.environ.get("THALWEG_TEST_DEVICE") != "cuda", reason="no GPU")
CUDA, TO_DEVICE, TO_HOST = 2, 1, 2


def call_cuda(name, *arguments):
    assert getattr(ctypes.CDLL("libcudart.so.13"), name)(*arguments) == 0


class GpuArray:
    """The least that a GPU library's array has: device memory, and DLPack."""

    def __init__(self, items):
        items = np.ascontiguousarray(items)
        self.shape, self.dtype, self.address = items.shape, items.dtype, ctypes.c_void_p()
        self.bytes = ctypes.c_size_t(items.nbytes)
        call_cuda("cudaMalloc", ctypes.byref(self.address), self.bytes)
        call_cuda(
            "cudaMemcpy", self.address, ctypes.c_void_p(items.ctypes.data), self.bytes, TO_DEVICE
        )
        call_cuda("cudaDeviceSynchronize")

    def __del__(self):
        call_cuda("cudaFree", self.address)

    def get(self):
        items = np.empty(self.shape, self.dtype)
        call_cuda(
            "cudaMemcpy", ctypes.c_void_p(items.ctypes.data), self.address, self.bytes, TO_HOST
        )
        return items

    def copy(self):
        return GpuArray(self.get())

    def __array_namespace__(self):
        return SimpleNamespace(zeros=lambda shape, dtype: GpuArray(np.zeros(shape, dtype)))

    def __dlpack_device__(self):
        return CUDA, 0

    def __dlpack__(self, **_):
        """NumPy describes the memory without reading it, and the device is then put right."""
        memory = (ctypes.c_byte * self.bytes.value).from_address(self.address.value)
        memory.owner = self
        capsule = np.frombuffer(memory, self.dtype).reshape(self.shape).__dlpack__()
        prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        tensor = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"dltensor")
        ctypes.c_int32.from_address(tensor + ctypes.sizeof(ctypes.c_void_p)).value = CUDA
        return capsule


def test_a_host_array_that_has_only_dlpack_is_taken(system):
    a, b, x = system
    given = SimpleNamespace(__dlpack__=b.__dlpack__, __dlpack_device__=b.__dlpack_device__)
    assert_allclose(thalweg.solve(a, given).x, x, atol=1e-7)


@needs_gpu
def test_arrays_on_the_gpu_give_an_answer_there(system):
    a, b, x = system
    rows = sp.csr_array(a)
    arrays = {name: GpuArray(getattr(rows, name)) for name in ("data", "indices", "indptr")}
    sparse = SimpleNamespace(shape=(3, 3), format="csr", tocsr=None, **arrays)
    for matrix in (GpuArray(a), sparse, a):
        assert_allclose(thalweg.solve(matrix, GpuArray(b)).x.get(), x, atol=1e-7)
        assert_allclose(thalweg.lstsq(matrix, GpuArray(b)).x.get(), x, atol=1e-7)
    assert_allclose(thalweg.solve_batch(GpuArray([a, a]), GpuArray(b)).x.get(), [x, x], atol=1e-7)
    start = GpuArray(np.ones(3))
    assert_allclose(thalweg.minimize(lambda y: np.sum((y - x) ** 2), start).x.get(), x, atol=1e-6)
    assert_allclose(thalweg.fit(lambda y: y - x, start).x.get(), x, atol=1e-6)
    assert_allclose(start.get(), 1)


@needs_gpu
def test_an_array_on_the_gpu_is_never_converted_or_read_by_the_cpu(system):
    a, b, _ = system
    with pytest.raises(thalweg.InvalidInput, match="must hold float64"):
        thalweg.solve(a, GpuArray(b.astype(np.float32)))
    with pytest.raises(thalweg.InvalidInput, match="device memory"):
        thalweg.solve(a, GpuArray(b), device="cpu")


@needs_gpu
def test_a_preconditioner_is_applied_to_a_vector_on_the_gpu(system):
    a, b, _ = system
    inverse = thalweg.preconditioner(GpuArray(a), "jacobi")
    assert_allclose((inverse @ GpuArray(b)).get(), b / a.diagonal())
