"""TensorRT engines, driven through cuda-bindings. This has not yet run on a GPU."""

import contextlib
import threading
import weakref
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from runtime.arrays import F32, ArrayTuple, Ints
from runtime.errors import BackendError, InputError
from runtime.files import cache_folder, write_atomically
from runtime.policy.backends import nvidia
from runtime.policy.backends.base import GPU_PAIR_BUDGET, NOISE, Backend
from runtime.policy.backends.cuda import OUT_OF_MEMORY, Buffer, Device
from runtime.policy.decode import Step
from runtime.policy.manifest import Graph, Manifest, checksum

REBUILD = "Build the engines on this machine with: python -m export --engine trt"


class _Shared:
    """What all engines on one GPU share. They take turns, so one block of memory will do."""

    def __init__(self, api: Any, gpu: int) -> None:
        self.device, self.lock = Device(api, gpu), threading.Lock()
        self.memory = Buffer(self.device, "uint8")


_shared = cache(_Shared)


class TensorRtBackend(Backend):
    """Tensors of one name share one buffer, so the encoder's outputs never leave the device."""

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, manifest: Manifest, encoder: bytes, step: bytes, gpu: int) -> None:
        super().__init__(manifest)
        assert manifest.engines is not None
        self._profile, library = manifest.engines.profile, manifest.engines.library
        trt = nvidia.tensorrt(library)
        self._shared, self._logger = _shared(nvidia.cuda_runtime(library), gpu), nvidia.logger(trt)
        self._device = self._shared.device
        self._device.select()
        self._runtime = trt.Runtime(self._logger)  # It must outlive its engines.
        self._engines = [self._deserialise(encoder), self._deserialise(step)]
        self._encoder, self._step = (
            self._context(trt, engine, content, library == "tensorrt_rtx")
            for engine, content in zip(self._engines, (encoder, step), strict=True)
        )
        if self._encoder is None or self._step is None:
            raise BackendError(f"{OUT_OF_MEMORY} ({self._logger.drain()})")
        graphs = (manifest.encoder, manifest.step)
        ports = [port for graph in graphs for port in (*graph.inputs, *graph.outputs)]
        self._buffers = {port.name: Buffer(self._device, port.dtype) for port in ports}
        weakref.finalize(self, _release, self._buffers.values()).atexit = False

    def _context(self, trt: Any, engine: Any, content: bytes, compiles_late: bool) -> Any:
        # Left to itself, a context would reserve memory for the largest sizes of its profile.
        strategy = trt.ExecutionContextAllocationStrategy.USER_MANAGED
        if not compiles_late:
            return engine.create_execution_context(strategy)
        config, path = engine.create_runtime_config(), cache_folder("kernels") / checksum(content)
        config.set_execution_context_allocation_strategy(strategy)
        kernels = config.create_runtime_cache()
        if path.is_file():
            kernels.deserialize(path.read_bytes())  # It refuses those of another GPU or driver.
        config.set_runtime_cache(kernels)
        # At the end, since new shapes bring new kernels. It also keeps these objects alive.
        weakref.finalize(self, _keep_kernels, path, kernels, config, engine, self._runtime)
        return engine.create_execution_context(config)

    def most(self, axis: str) -> int:
        return self._profile.most[axis]

    @contextlib.contextmanager
    def encoded(self, batch: ArrayTuple) -> Iterator[Step]:
        with self._shared.lock:  # The buffers hold one batch at a time.
            self._device.select()
            self._upload(batch._asdict())
            self._execute(self._encoder, self.manifest.encoder)
            self._device.synchronise()
            yield self._decode

    def _decode(self, state: ArrayTuple, noise: F32) -> tuple[Ints, F32]:
        self._upload(state._asdict() | {NOISE: noise})
        self._execute(self._step, self.manifest.step)
        actions, log_prob = (self._buffers[port.name] for port in self.manifest.step.outputs)
        actions.download()
        log_prob.download()
        self._device.synchronise()
        return actions.host().copy(), log_prob.host().copy()

    def _upload(self, arrays: dict[str, Any]) -> None:
        for name in arrays.keys() & self._buffers.keys():
            self._buffers[name].upload(arrays[name])

    def _execute(self, context: Any, graph: Graph) -> None:
        for port in graph.inputs:
            shape = self._buffers[port.name].shape
            self._check(context.set_input_shape(port.name, shape), f"{port.name} as {shape}")
        for port in graph.outputs:
            shape = tuple(context.get_tensor_shape(port.name))
            self._check(min(shape, default=0) > 0, f"to work out the shape of {port.name}")
            self._buffers[port.name].resize(shape)
        for port in (*graph.inputs, *graph.outputs):
            address = self._buffers[port.name].address
            self._check(
                context.set_tensor_address(port.name, address), f"the address of {port.name}"
            )
        memory = self._shared.memory
        memory.resize((max(1, context.update_device_memory_size_for_shapes()),))
        context.set_device_memory(memory.address, memory.shape[0])
        self._check(context.execute_async_v3(int(self._device.stream)), "to run")

    def _check(self, succeeded: bool, what: str) -> None:
        if not succeeded:
            raise BackendError(f"TensorRT refused {what}: {self._logger.drain()}. {REBUILD}")

    def _deserialise(self, content: bytes) -> Any:
        engine = self._runtime.deserialize_cuda_engine(content)
        self._check(engine is not None, "to load an engine")
        return engine


def _keep_kernels(path: Path, kernels: Any, *owners: object) -> None:
    with contextlib.suppress(InputError):
        write_atomically(path, bytes(kernels.serialize()))


def _release(buffers: Iterable[Buffer]) -> None:
    with contextlib.suppress(BackendError):
        for buffer in buffers:
            buffer.free()
