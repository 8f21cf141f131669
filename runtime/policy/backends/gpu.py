"""Choose a GPU back end, and check its answers before it is trusted."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial

from runtime.arrays import Array, ArrayTuple
from runtime.errors import BackendError
from runtime.policy.backends import cuda, engine_cache, nvidia
from runtime.policy.backends.base import GPU_PAIR_BUDGET, Backend
from runtime.policy.backends.onnx_cuda import OnnxCudaBackend, cuda_version
from runtime.policy.backends.probe import REDUCED, OutputProbe, Probe
from runtime.policy.backends.tensorrt import REBUILD_HINT, TensorRtBackend
from runtime.policy.decode import Step
from runtime.policy.manifest import Engines, Model

_log = logging.getLogger("runtime")


def open_gpu(model: Model, gpu: int, engine: str | None) -> Backend:
    """Use engines if the model or the user's cache has them, else ONNX Runtime's CUDA provider.

    An `engine` of "trt" or "onnx" insists on one of the two.
    """
    gpu_name = cuda.check_gpu(gpu)
    open_provider = partial(_open_cuda_provider, model, gpu)
    if engine != "onnx" and model.manifest.engines is None:
        model = engine_cache.find(model, gpu_name) or model
    engines = model.manifest.engines
    if engine == "trt" and engines is None:
        raise BackendError(
            f"there are no TensorRT engines for the model in {model.folder}. {REBUILD_HINT}"
        )
    if engine == "onnx" or engines is None:
        notice = "the policy runs on ONNX Runtime's CUDA provider"
        if engine is None:
            notice += ". For TensorRT, run: python -m export --engine trt"
        _announce(gpu, gpu_name, notice)
        return open_provider()
    return _EnginesWithFallback(_open_engines(model, engines, gpu, gpu_name), open_provider)


def _open_cuda_provider(model: Model, gpu: int) -> Backend:
    cuda.check_driver(cuda_version())
    backend = OnnxCudaBackend(model, gpu)
    _self_check(backend, model, remedy="Update the driver, or leave out --gpu")
    return backend


def _open_engines(model: Model, engines: Engines, gpu: int, gpu_name: str) -> Backend:
    cuda.check_driver(nvidia.CUDA_VERSION)
    version = nvidia.load_tensorrt(engines.library).__version__
    if version != engines.version:
        raise BackendError(
            f"the engines in {model.folder} are from {engines.library} {engines.version}, and "
            f"{version} is installed. {REBUILD_HINT}"
        )
    # TensorRT for RTX finishes compiling on the user's GPU, so its engines may travel.
    if engines.library == nvidia.TENSORRT and engines.gpu != gpu_name:
        raise BackendError(
            f"the engines in {model.folder} are for {engines.gpu}, and GPU {gpu} is {gpu_name}. "
            f"{REBUILD_HINT}"
        )
    encoder = model.read(engines.encoder)
    step = None if engines.step is None else model.read(engines.step)
    backend = TensorRtBackend(model.manifest, encoder, step, gpu)
    notice = f"the policy runs on {engines.library} {version} engines, in {engines.precision}"
    _announce(gpu, gpu_name, notice)
    _self_check(backend, model, remedy=f"{REBUILD_HINT}, or use --engine onnx")
    return backend


def _announce(gpu: int, gpu_name: str, notice: str) -> None:
    _log.warning("GPU %d (%s): %s.", gpu, gpu_name, notice)


def _self_check(backend: Backend, model: Model, remedy: str) -> None:
    """Refuse a back end that does not give the answers of the model's probe."""
    probe_type = OutputProbe if model.step is None else Probe
    probe = probe_type.from_bytes(model.read(model.manifest.probe))
    if fault := probe.disagreement(backend, REDUCED):
        raise BackendError(
            f"the GPU answers the {model.manifest.problem} model's self-check wrongly: {fault}. "
            f"{remedy}"
        )


class _EnginesWithFallback(Backend):
    """Engines for the sizes that they were built for, and the CUDA provider for larger ones."""

    pair_budget = GPU_PAIR_BUDGET

    def __init__(self, engines: Backend, open_provider: Callable[[], Backend]) -> None:
        super().__init__(engines.manifest)
        assert engines.manifest.engines is not None
        self._max_sizes = engines.manifest.engines.profile.most
        self._engines = engines
        self._open_provider = open_provider
        self._provider: Backend | None = None  # Opened when it is first needed.
        self._lock = threading.Lock()

    def most(self, axis: str) -> int:
        return self._engines.most(axis)

    def encoded(self, batch: ArrayTuple) -> AbstractContextManager[Step]:
        return self._backend_for(batch).encoded(batch)

    def encode(self, batch: ArrayTuple) -> list[Array]:
        return self._backend_for(batch).encode(batch)

    def _backend_for(self, batch: ArrayTuple) -> Backend:
        if self._fits_engines(batch):
            return self._engines
        _log.warning(
            "An instance is larger than the %s engines were built for (%d tasks, %d agents), so "
            "it runs through the CUDA provider. See --max-tasks and --max-agents of export.",
            self.manifest.problem,
            self._max_sizes["tasks"],
            self._max_sizes["agents"],
        )
        with self._lock:
            if self._provider is None:
                self._provider = self._open_provider()
        return self._provider

    def _fits_engines(self, batch: ArrayTuple) -> bool:
        arrays = batch._asdict()
        for port in self.manifest.encoder.inputs:
            sizes = zip(arrays[port.name].shape, port.shape_at(self._max_sizes), strict=True)
            if any(size > max_size for size, max_size in sizes):
                return False
        return True
