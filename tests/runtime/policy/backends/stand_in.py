"""Strict stand-ins for the CUDA runtime and for TensorRT's runtime.

Device memory is host memory at addresses of its own. Queued work happens only on synchronising,
and until then the target of a download holds garbage, so an early read gives a wrong plan. An
"engine" is an ONNX graph, which ONNX Runtime computes on the very pointers and shapes given.
"""

import ctypes
import enum
import math
import threading
from types import SimpleNamespace

import numpy as np

from runtime.policy.backends.onnx import open_session

DTYPES = {"tensor(float)": "f4", "tensor(int64)": "i8", "tensor(int32)": "i4", "tensor(bool)": "?"}


Strategy = enum.Enum("Strategy", "STATIC USER_MANAGED")


class Error(enum.IntEnum):
    cudaSuccess = 0
    cudaErrorMemoryAllocation = 2
    cudaErrorInvalidDevice = 101


class Cuda:
    cudaError_t = Error
    cudaMemcpyKind = enum.Enum("Kind", "cudaMemcpyHostToDevice cudaMemcpyDeviceToHost")
    STREAM = 77

    def __init__(self):
        self.device, self.pinned, self.queue, self.log = {}, {}, [], []
        self.capacity, self._selected, self._next = math.inf, set(), 1 << 40
        self.working_memory, self.kernels_loaded = set(), []

    def _ready(self, stream=STREAM):
        assert threading.get_ident() in self._selected, "cudaSetDevice comes first in each thread"
        assert stream == self.STREAM, "work belongs on the stream that was created"

    def cudaSetDevice(self, device):
        self._selected.add(threading.get_ident())
        return (Error.cudaErrorInvalidDevice if device else Error.cudaSuccess,)

    def cudaStreamCreate(self):
        self._ready()
        return Error.cudaSuccess, self.STREAM

    def cudaGetErrorString(self, error):
        return Error.cudaSuccess, error.name.encode()

    def cudaMalloc(self, size):
        self._ready()
        if size > self.capacity:
            return Error.cudaErrorMemoryAllocation, None
        self._next += 1 << 32
        self.device[self._next] = np.full(size, 0xFF, np.uint8)
        self.log.append(("allocate", size))
        return Error.cudaSuccess, self._next

    def cudaMallocHost(self, size):
        memory = np.zeros(size, np.uint8)
        self.pinned[memory.ctypes.data] = memory
        self.log.append(("allocate", size))
        return Error.cudaSuccess, memory.ctypes.data

    def cudaFree(self, devPtr):
        del self.device[devPtr]  # Queued work that still needs it will fail.
        return (Error.cudaSuccess,)

    def cudaFreeHost(self, ptr):
        del self.pinned[ptr]
        return (Error.cudaSuccess,)

    def cudaMemcpyAsync(self, dst, src, count, kind, stream):
        self._ready(stream)
        up = kind == self.cudaMemcpyKind.cudaMemcpyHostToDevice
        targets, sources = (self.device, self.pinned) if up else (self.pinned, self.device)
        assert dst in targets and src in sources, "copies go between pinned and device memory"
        assert count <= min(len(targets[dst]), len(sources[src])), "the buffer is too short"
        if not up:
            ctypes.memset(dst, 0xFF, count)
        self.log.append(("upload" if up else "download", count))
        self.queue.append(lambda: np.copyto(targets[dst][:count], sources[src][:count]))
        return (Error.cudaSuccess,)

    def cudaStreamSynchronize(self, stream):
        self._ready(stream)
        while self.queue:
            self.queue.pop(0)()
        return (Error.cudaSuccess,)

    def _tensor(self, address, shape, dtype):
        size = math.prod(shape) * np.dtype(dtype).itemsize
        assert address % 256 == 0
        assert size <= len(self.device[address]), "the buffer is too short"
        return self.device[address][:size].view(dtype).reshape(shape)


class Context:
    def __init__(self, cuda, session, most):
        self._cuda, self._session, self._most = cuda, session, most
        self._inputs = {value.name: value for value in session.get_inputs()}
        self._outputs = {value.name: value for value in session.get_outputs()}
        self._shapes, self._addresses, self._memory = {}, {}, None

    def _size(self, axis, sizes):
        if isinstance(axis, int) or axis in sizes:
            return sizes.get(axis, axis)
        return eval(axis, {}, sizes)  # Such as "agents+2*tasks".

    def set_input_shape(self, name, shape):
        assert not self._cuda.queue or self._cuda.log[-1][0] != "run", "the context is in use"
        for axis, size in zip(self._inputs[name].shape, shape, strict=True):
            if not (
                size == axis if isinstance(axis, int) else 1 <= size <= self._size(axis, self._most)
            ):
                return False
        self._shapes[name] = shape
        return True

    def get_tensor_shape(self, name):
        if self._shapes.keys() != self._inputs.keys():
            return (-1,) * len(self._outputs[name].shape)
        sizes = {}
        for key, value in self._inputs.items():
            for axis, size in zip(value.shape, self._shapes[key], strict=True):
                assert sizes.setdefault(axis, size) == size, f"{key} has a stale shape"
        return tuple(self._size(axis, sizes) for axis in self._outputs[name].shape)

    def set_tensor_address(self, name, memory):
        self._addresses[name] = memory
        return name in self._inputs | self._outputs and memory in self._cuda.device

    def update_device_memory_size_for_shapes(self):
        return 3 * sum(map(math.prod, self._shapes.values()))

    def set_device_memory(self, memory, size):
        self._memory = memory, size

    def execute_async_v3(self, stream_handle):
        self._cuda._ready(stream_handle)
        values = self._inputs | self._outputs
        if self._shapes.keys() != self._inputs.keys() or self._addresses.keys() != values.keys():
            return False
        memory, size = self._memory or (None, 0)
        assert (
            len(self._cuda.device.get(memory, ()))
            >= size
            >= self.update_device_memory_size_for_shapes()
        )
        self._cuda.working_memory.add(memory)
        shapes = self._shapes | {name: self.get_tensor_shape(name) for name in self._outputs}
        addresses = dict(self._addresses)

        def tensor(name):
            return self._cuda._tensor(addresses[name], shapes[name], DTYPES[values[name].type])

        def run():
            answers = self._session.run(None, {name: tensor(name) for name in self._inputs})
            for name, answer in zip(self._outputs, answers, strict=True):
                assert answer.shape == shapes[name]
                tensor(name)[...] = answer

        self._cuda.queue.append(run)
        self._cuda.log.append(("run", shapes))
        return True


class Engine:
    def __init__(self, context):
        self._context = context

    def create_execution_context(self, settings):
        assert getattr(settings, "_strategy", settings) == Strategy.USER_MANAGED
        return self._context

    def create_runtime_config(self):
        return RuntimeConfig(self._context._cuda)


class RuntimeConfig:
    def __init__(self, cuda):
        self._cuda = cuda

    def set_execution_context_allocation_strategy(self, strategy):
        self._strategy = strategy

    def create_runtime_cache(self):
        return SimpleNamespace(
            serialize=lambda: b"kernels", deserialize=self._cuda.kernels_loaded.append
        )

    def set_runtime_cache(self, cache):
        return True


class Runtime:
    def __init__(self, cuda, most):
        self._cuda, self._most = cuda, most

    def deserialize_cuda_engine(self, content):
        self._cuda._ready()
        if content == b"foreign":
            return None
        return Engine(Context(self._cuda, open_session(content), self._most))


class Library:
    """In place of the module `tensorrt`."""

    __version__ = "1.0"
    ExecutionContextAllocationStrategy = Strategy
    ILogger = type("ILogger", (), {"Severity": SimpleNamespace(INTERNAL_ERROR=0, ERROR=1)})

    def __init__(self, cuda, most):
        self.Runtime = lambda logger: Runtime(cuda, most)
