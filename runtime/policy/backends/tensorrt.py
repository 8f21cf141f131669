"""TensorRT engines, driven through cuda-bindings. This has not yet run on a GPU."""

import contextlib
import threading
import weakref
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

from runtime.arrays import F32, Array, ArrayTuple, Ints
from runtime.errors import BackendError, InputError
from runtime.files import cache_folder, write_atomically
from runtime.policy.backends import nvidia
from runtime.policy.backends.base import GPU_PAIR_BUDGET, NOISE, Backend
from runtime.policy.backends.device import OUT_OF_MEMORY, Buffer, Device
from runtime.policy.backends.nvidia import TrtObject
from runtime.policy.decode import Step
from runtime.policy.manifest import Graph, Manifest, checksum

REBUILD_HINT = "Build the engines on this machine with: python -m export --engine trt"


class _SharedGpu:
    """What all engines on one GPU share. They take turns, so one block of memory will do."""

    def __init__(self, api: ModuleType, gpu: int) -> None:
        self.device = Device(api, gpu)
        self.lock = threading.Lock()
        self.working_memory = Buffer(self.device, "uint8")


_shared_gpu = cache(_SharedGpu)


class TensorRtBackend(Backend):
    """Runs a model's engines on a GPU.

    Tensors of one name share one buffer, so the encoder's outputs never leave the device.
    """

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, manifest: Manifest, encoder: bytes, step: bytes | None, gpu: int) -> None:
        super().__init__(manifest)
        assert manifest.engines is not None
        self._profile = manifest.engines.profile
        self._library = manifest.engines.library
        self._trt = nvidia.load_tensorrt(self._library)
        self._shared = _shared_gpu(nvidia.load_cuda_runtime(self._library), gpu)
        self._logger = nvidia.logger(self._trt)
        self._device = self._shared.device
        self._device.select()

        # The runtime must outlive its engines, and the engines their contexts.
        self._runtime = self._trt.Runtime(self._logger)
        contents = [encoder] if step is None else [encoder, step]  # As `Manifest.graphs`.
        self._engines = [self._deserialise(content) for content in contents]
        self._contexts = list(map(self._create_context, self._engines, contents))
        if None in self._contexts:
            raise BackendError(f"{OUT_OF_MEMORY} ({self._logger.drain()})")

        self._buffers: dict[str, Buffer] = {}
        for graph in manifest.graphs:
            for port in (*graph.inputs, *graph.outputs):
                self._buffers[port.name] = Buffer(self._device, port.dtype)
        finalizer = weakref.finalize(self, _free_buffers, self._buffers.values())
        finalizer.atexit = False

    def most(self, axis: str) -> int:
        """The largest size of an axis that the engines were built for."""
        return self._profile.most[axis]

    def encode(self, batch: ArrayTuple) -> list[Array]:
        """Run the encoder alone."""
        with self.encoded(batch):
            return self._download(self.manifest.encoder)

    @contextlib.contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        """Run the encoder. All other engines on this GPU wait until the block ends."""
        with self._shared.lock:  # The buffers hold one batch at a time.
            self._device.select()
            self._upload(batch._asdict())
            self._execute(self._contexts[0], self.manifest.encoder)
            self._device.synchronise()
            yield self._run_step

    def _deserialise(self, content: bytes) -> TrtObject:
        engine = self._runtime.deserialize_cuda_engine(content)
        self._check(engine is not None, "to load an engine")
        return engine

    def _create_context(self, engine: TrtObject, content: bytes) -> TrtObject:
        """An execution context for an engine, whose file has this `content`. None on failure."""
        # Left to itself, a context would reserve memory for the largest sizes of its profile.
        strategy = self._trt.ExecutionContextAllocationStrategy.USER_MANAGED
        if self._library != nvidia.TENSORRT_RTX:
            return engine.create_execution_context(strategy)

        # TensorRT for RTX compiles its kernels as it runs, so they are kept for the next time.
        config = engine.create_runtime_config()
        config.set_execution_context_allocation_strategy(strategy)
        kernels = config.create_runtime_cache()
        path = cache_folder("kernels") / checksum(content)
        if path.is_file():
            kernels.deserialize(path.read_bytes())  # It refuses those of another GPU or driver.
        config.set_runtime_cache(kernels)
        # At the end, since new shapes bring new kernels. It also keeps these objects alive.
        weakref.finalize(self, _save_kernels, path, kernels, config, engine, self._runtime)
        return engine.create_execution_context(config)

    def _run_step(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        assert self.manifest.step is not None
        self._upload(state._asdict() | {NOISE: noise})
        self._execute(self._contexts[1], self.manifest.step)
        actions, log_prob = self._download(self.manifest.step)
        return actions, log_prob

    def _download(self, graph: Graph) -> list[Array]:
        """Wait for a graph's outputs, and copy them to the host."""
        buffers = [self._buffers[port.name] for port in graph.outputs]
        for buffer in buffers:
            buffer.download()
        self._device.synchronise()
        return [buffer.host_array().copy() for buffer in buffers]

    def _upload(self, arrays: dict[str, Array]) -> None:
        for name in arrays.keys() & self._buffers.keys():
            self._buffers[name].upload(arrays[name])

    def _execute(self, context: TrtObject, graph: Graph) -> None:
        """Queue a run of one engine on what its input buffers hold."""
        for port in graph.inputs:
            shape = self._buffers[port.name].shape
            self._check(context.set_input_shape(port.name, shape), f"{port.name} as {shape}")
        for port in graph.outputs:
            shape = tuple(context.get_tensor_shape(port.name))
            self._check(min(shape, default=0) > 0, f"to work out the shape of {port.name}")
            self._buffers[port.name].resize(shape)
        for port in (*graph.inputs, *graph.outputs):
            accepted = context.set_tensor_address(port.name, self._buffers[port.name].address)
            self._check(accepted, f"the address of {port.name}")
        num_bytes = max(1, context.update_device_memory_size_for_shapes())
        self._shared.working_memory.resize((num_bytes,))
        context.set_device_memory(self._shared.working_memory.address, num_bytes)
        self._check(context.execute_async_v3(int(self._device.stream)), "to run")

    def _check(self, succeeded: bool, request: str) -> None:
        if not succeeded:
            cause = self._logger.drain()
            raise BackendError(f"TensorRT refused {request}: {cause}. {REBUILD_HINT}")


def _save_kernels(path: Path, kernels: TrtObject, *kept_alive: object) -> None:
    with contextlib.suppress(InputError):
        write_atomically(path, bytes(kernels.serialize()))


def _free_buffers(buffers: Iterable[Buffer]) -> None:
    with contextlib.suppress(BackendError):
        for buffer in buffers:
            buffer.free()
