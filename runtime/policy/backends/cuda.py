"""The CUDA driver and runtime: is there such a GPU, and memory and streams on it."""

import ctypes
import math
import sys
from typing import Any

import numpy as np

from runtime.arrays import Array
from runtime.errors import BackendError

_NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE
OUT_OF_MEMORY = (
    "the GPU is out of memory. Free some (see `nvidia-smi`), or export engines with smaller "
    "--max-tasks, --max-batch or --max-samples"
)
_LEAST_DRIVER = {12: 525, 13: 580}  # By CUDA's major version.


def _driver() -> Any:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")


def check_gpu(index: int) -> str:
    """The GPU's name. This asks the driver itself, so it needs no optional package."""
    instead = "or leave out --gpu to use the CPU"
    try:
        driver = _driver()
    except OSError:
        raise BackendError(
            f"GPU {index} cannot be used: no NVIDIA driver was found. Install one and check it "
            f"with `nvidia-smi`, {instead}"
        ) from None
    count, device, name = ctypes.c_int(0), ctypes.c_int(0), ctypes.create_string_buffer(256)
    code = driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count))
    if code not in (0, _NO_DEVICE):
        raise BackendError(
            f"GPU {index} cannot be used: the NVIDIA driver fails with CUDA error {code}. "
            f"Check it with `nvidia-smi`, {instead}"
        )
    if index >= count.value:
        raise BackendError(
            f"there is no GPU {index}: the driver shows {count.value}, counted from 0. "
            f"List them with `nvidia-smi -L`, {instead}"
        )
    driver.cuDeviceGet(ctypes.byref(device), index)
    driver.cuDeviceGetName(name, len(name), device)
    return name.value.decode(errors="replace")


def check_driver(major: int) -> None:
    """Refuse a driver that is too old for libraries built with this major version of CUDA."""
    supported = _driver_number("cuDriverGetVersion")
    if supported // 1000 < major:
        least = f" to {_LEAST_DRIVER[major]} or later" if major in _LEAST_DRIVER else ""
        raise BackendError(
            f"the NVIDIA driver supports CUDA {supported // 1000}.{supported % 1000 // 10}, and "
            f"the libraries need CUDA {major}. Update the driver{least}, or leave out --gpu"
        )


def is_turing(index: int) -> bool:
    """Whether a GPU that `check_gpu` has found is of compute capability 7.5."""
    attributes = (75, 76)  # CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR and _MINOR
    device = _driver_number("cuDeviceGet", index)
    return [_driver_number("cuDeviceGetAttribute", a, device) for a in attributes] == [7, 5]


def _driver_number(function: str, *arguments: int) -> int:
    value = ctypes.c_int(0)
    getattr(_driver(), function)(ctypes.byref(value), *arguments)
    return value.value


class Device:
    """One GPU and a stream of our own. `api` is `cuda.bindings.runtime`."""

    def __init__(self, api: Any, index: int) -> None:
        self._api, self._index = api, index
        self.select()
        self.stream = self.call("cudaStreamCreate")

    def call(self, function: str, *arguments: Any) -> Any:
        """The bindings return an error code first, and raise nothing."""
        code, *values = getattr(self._api, function)(*arguments)
        errors = self._api.cudaError_t
        if code == errors.cudaErrorMemoryAllocation:
            raise BackendError(OUT_OF_MEMORY)
        if code != errors.cudaSuccess:
            cause = self._api.cudaGetErrorString(code)[1].decode()
            raise BackendError(
                f"GPU {self._index}: {function} failed: {cause}. Check it with `nvidia-smi`"
            )
        return values[0] if values else None

    def select(self) -> None:
        """The current device is a setting of each thread."""
        self.call("cudaSetDevice", self._index)

    def copy(self, target: int, source: int, size: int, direction: str) -> None:
        kind = getattr(self._api.cudaMemcpyKind, f"cudaMemcpy{direction}")
        self.call("cudaMemcpyAsync", target, source, size, kind, self.stream)

    def synchronise(self) -> None:
        self.call("cudaStreamSynchronize", self.stream)


class Buffer:
    """A tensor on the device, with a pinned twin once it is copied. It grows, and is reused.

    `cudaMalloc` aligns to the 256 bytes that TensorRT asks for.
    """

    def __init__(self, device: Device, dtype: str) -> None:
        self._device, self._dtype = device, np.dtype(dtype)
        self.address = self._pinned = self._capacity = self._size = 0
        self.shape: tuple[int, ...] = ()

    def resize(self, shape: tuple[int, ...]) -> None:
        self.shape, self._size = shape, math.prod(shape) * self._dtype.itemsize
        if self._size > self._capacity:
            self.free()
            capacity = max(256, self._size + self._size // 4)
            self.address = int(self._device.call("cudaMalloc", capacity))
            self._capacity = capacity

    def upload(self, array: Array) -> None:
        self.resize(array.shape)
        self.host()[...] = array
        self._device.copy(self.address, self._pinned, self._size, "HostToDevice")

    def download(self) -> None:
        """Start the copy. `host` is valid once the device has synchronised."""
        self.host()
        self._device.copy(self._pinned, self.address, self._size, "DeviceToHost")

    def host(self) -> Array:
        if not self._pinned:
            self._pinned = int(self._device.call("cudaMallocHost", self._capacity))
        memory = (ctypes.c_byte * self._size).from_address(self._pinned)
        return np.frombuffer(memoryview(memory), self._dtype).reshape(self.shape)

    def free(self) -> None:
        address, pinned = self.address, self._pinned
        self.address = self._pinned = self._capacity = 0
        if address:
            self._device.call("cudaFree", address)
        if pinned:
            self._device.call("cudaFreeHost", pinned)
