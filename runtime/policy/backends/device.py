"""Memory and a stream on a GPU, through the CUDA runtime of cuda-bindings."""

import ctypes
import math
from types import ModuleType
from typing import Any, Literal

import numpy as np

from runtime.arrays import Array
from runtime.errors import BackendError

OUT_OF_MEMORY = (
    "the GPU is out of memory. Free some (see `nvidia-smi`), or export engines with smaller "
    "--max-tasks, --max-batch or --max-samples"
)
_MIN_BUFFER_BYTES = 256

Direction = Literal["HostToDevice", "DeviceToHost"]


class Device:
    """One GPU and a stream of our own. `api` is `cuda.bindings.runtime`."""

    def __init__(self, api: ModuleType, index: int) -> None:
        self._api = api
        self._index = index
        self.select()
        self.stream = self.call("cudaStreamCreate")

    def call(self, function: str, *arguments: object) -> Any:
        """Call the runtime and give its result. The bindings return an error code, never raise."""
        code, *values = getattr(self._api, function)(*arguments)
        codes = self._api.cudaError_t
        if code == codes.cudaErrorMemoryAllocation:
            raise BackendError(OUT_OF_MEMORY)
        if code != codes.cudaSuccess:
            cause = self._api.cudaGetErrorString(code)[1].decode()
            raise BackendError(
                f"GPU {self._index}: {function} failed: {cause}. Check it with `nvidia-smi`"
            )
        return values[0] if values else None

    def select(self) -> None:
        """Make this the current device, which is a setting of each thread."""
        self.call("cudaSetDevice", self._index)

    def copy(self, target: int, source: int, num_bytes: int, direction: Direction) -> None:
        """Queue a copy between two addresses on the stream."""
        kind = getattr(self._api.cudaMemcpyKind, f"cudaMemcpy{direction}")
        self.call("cudaMemcpyAsync", target, source, num_bytes, kind, self.stream)

    def synchronise(self) -> None:
        """Wait until all work on the stream is done."""
        self.call("cudaStreamSynchronize", self.stream)


class Buffer:
    """A tensor on the device, with pinned host memory once it is copied. It grows, and is reused.

    `cudaMalloc` aligns to the 256 bytes that TensorRT asks for.
    """

    def __init__(self, device: Device, dtype: str) -> None:
        self._device = device
        self._dtype = np.dtype(dtype)
        self.shape: tuple[int, ...] = ()
        self.address = 0  # On the device. 0 until it is allocated.
        self._host_address = 0  # Likewise.
        self._bytes_allocated = 0
        self._bytes_used = 0

    def resize(self, shape: tuple[int, ...]) -> None:
        """Make room for a shape. If the buffer has to grow, its content is lost."""
        self.shape = shape
        self._bytes_used = math.prod(shape) * self._dtype.itemsize
        if self._bytes_used > self._bytes_allocated:
            self.free()
            num_bytes = max(_MIN_BUFFER_BYTES, self._bytes_used + self._bytes_used // 4)
            self.address = int(self._device.call("cudaMalloc", num_bytes))
            self._bytes_allocated = num_bytes

    def upload(self, array: Array) -> None:
        """Start to copy an array to the device."""
        self.resize(array.shape)
        self.host_array()[...] = array
        self._device.copy(self.address, self._host_address, self._bytes_used, "HostToDevice")

    def download(self) -> None:
        """Start to copy from the device. `host_array` is valid once the device has synchronised."""
        self._allocate_on_host()
        self._device.copy(self._host_address, self.address, self._bytes_used, "DeviceToHost")

    def host_array(self) -> Array:
        """A view of the pinned host memory."""
        self._allocate_on_host()
        memory = (ctypes.c_byte * self._bytes_used).from_address(self._host_address)
        return np.frombuffer(memoryview(memory), self._dtype).reshape(self.shape)

    def free(self) -> None:
        """Give back the memory on the device and on the host."""
        # Forget the addresses first, so that nothing is freed twice after an error.
        address = self.address
        host_address = self._host_address
        self.address = 0
        self._host_address = 0
        self._bytes_allocated = 0
        if address:
            self._device.call("cudaFree", address)
        if host_address:
            self._device.call("cudaFreeHost", host_address)

    def _allocate_on_host(self) -> None:
        if not self._host_address:
            self._host_address = int(self._device.call("cudaMallocHost", self._bytes_allocated))
